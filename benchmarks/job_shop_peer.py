"""PyJobShop on CP-SAT, for networks that need one batch of each process, in whole hours.

It takes alternatives, downtimes, setups, changeovers, resources and zero wait, and minimizes the makespan or
else the weighted tardiness.
"""

from typing import Any

from chainplan import Network, Plan
from domain.model.plan import Campaign, Delivery


def _add_changeovers(model: Any, network: Network, machines: dict[str, Any], tasks: dict[str, Any]) -> None:
    for name, facility in network.facilities.items():
        if facility.matrix:
            here = {r.process: tasks[r.process] for r in network.routings.values() if name in r.facilities}
            first = model.add_task(latest_start=0)
            model.add_mode(first, machines[name], 0)
            for task in here.values():
                model.add_end_before_start(first, task)
            families = [(network.family(process, facility.matrix), task) for process, task in here.items()]
            for old, before in [(facility.initial_family, first), *families]:
                for new, after in families:
                    if row := network.changeover(facility.matrix, old, new):
                        model.add_setup_time(machines[name], before, after, round(row.time))


def solve_with_pyjobshop(network: Network, seconds: float, seed: int, cores: int) -> Plan:
    from pyjobshop import Model

    model = Model()
    machines = {
        name: model.add_machine(breaks=[(round(stop.start), round(stop.end)) for stop in network.stops[name]])
        for name in network.facilities
    }
    crews = {row.resource: model.add_renewable(round(row.capacity)) for row in network.tables.resources}
    jobs = {
        network.makers[demand.product][0]: model.add_job(
            round(demand.late_cost), due_date=round(network.due(demand))
        )
        for demand in network.demands.values()
    }
    tasks = {process: model.add_task(jobs.get(process)) for process in network.routings_of}
    routing_of_mode = {}
    for process, task in tasks.items():
        # A setup holds the machine but no crew, and needs no material: it is a task of its own.
        setup = model.add_task() if any(r.setup_time for r in network.routings_of[process]) else None
        for routing in network.routings_of[process]:
            machine, routing_of_mode[len(model.modes)] = machines[routing.facilities[0]], routing.routing
            uses = [use for use in network.tables.resource_use if use.routing == routing.routing]
            held, amounts = [crews[use.resource] for use in uses], [round(use.amount) for use in uses]
            mode = model.add_mode(task, [machine, *held], round(routing.cycle_time), [0, *amounts])
            if setup:
                model.add_mode_dependency(mode, [model.add_mode(setup, machine, round(routing.setup_time))])
        if setup:
            model.add_end_at_start(setup, task)
        for line in network.inputs[process]:
            precede = (
                model.add_end_at_start
                if network.products[line.product].shelf_life
                else model.add_end_before_start
            )
            for maker in network.makers[line.product]:
                precede(tasks[maker], task)
    _add_changeovers(model, network, machines, tasks)
    model.set_objective(
        **{"weight_makespan" if network.settings.weight_makespan else "weight_total_tardiness": 1}
    )
    best = model.solve(time_limit=seconds, num_workers=cores, display=False, random_seed=seed).best
    if not best.tasks:
        return Plan()
    solved = {process: best.tasks[number] for number, process in enumerate(tasks)}
    campaigns = [
        Campaign(campaign=process, routing=routing_of_mode[task.mode], start_hour=task.start, batches=1)
        for process, task in solved.items()
    ]
    deliveries = [
        Delivery(
            demand=name,
            hour=max(network.due(row), solved[network.makers[row.product][0]].end),
            quantity=row.quantity,
        )
        for name, row in network.demands.items()
    ]
    return Plan(campaigns=tuple(campaigns), deliveries=tuple(deliveries))
