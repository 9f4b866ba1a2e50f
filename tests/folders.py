"""A tiny network and plan as files, for tests to vary."""

import csv
from pathlib import Path

NETWORK = {
    "settings": "key,value\nstart,2027-03-26T00:00\nhorizon,2027-03-30\ntimezone,Europe/Berlin",
    "facilities": "facility,plant\nKettle,North\nMixer,South",
    "products": "product,initial_stock\nOil,\nResin,\nPaint,5",
    "bom": "process,product,role,fraction\nCook,Resin,output,1\nCook,Oil,input,2\n"
    "Mix,Paint,output,1\nMix,Resin,input,0.5",
    "routings": "routing,process,facilities,batch_size,cycle_time,setup_time,setup_cost\n"
    "Cook 1,Cook,Kettle,10,4,1,100\nMix 1,Mix,Mixer,10,2,1,30",
    "demands": "demand,product,quantity,due,late_cost,unmet_cost\nD1,Paint,20,30,2,50",
}
PLAN = {
    "campaigns": "campaign,routing,start_hour,batches\nA,Cook 1,1,1\nB,Mix 1,21,2",
    "deliveries": "demand,hour,quantity\nD1,30,20",
}


def _write(folder: Path, tables: dict[str, str | None]) -> Path:
    folder.mkdir(parents=True)
    for table, text in tables.items():
        if text is not None:
            (folder / f"{table}.csv").write_text(text + "\n", encoding="utf-8")
    return folder


def network_folder(parent: Path, **changed: str | None) -> Path:
    """A table given as "+row" gets that row added; one given as None is left out."""
    added = {t: f"{NETWORK[t]}\n{text[1:]}" for t, text in changed.items() if text and text[0] == "+"}
    return _write(parent / "network", NETWORK | changed | added)


def plan_folder(parent: Path, **changed: str | None) -> Path:
    return _write(parent / "given-plan", PLAN | changed)


def read_rows(file: Path) -> list[dict[str, str]]:
    with file.open(encoding="utf-8", newline="") as lines:
        return list(csv.DictReader(lines))


def contents(folder: Path) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in folder.iterdir()}
