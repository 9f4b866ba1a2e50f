"""PyJobShop on CP-SAT, for networks that are flexible job shops: one batch of each process."""

from chainplan import Network, Plan
from domain.model.plan import Campaign, Delivery


def solve_with_pyjobshop(network: Network, seconds: float, seed: int, cores: int) -> Plan:
    from pyjobshop import Model

    model = Model()
    machines = {name: model.add_machine() for name in network.facilities}
    tasks = {process: model.add_task() for process in network.routings_of}
    routings = list(network.routings.values())
    for routing in routings:
        model.add_mode(tasks[routing.process], machines[routing.facilities[0]], round(routing.cycle_time))
    for process, task in tasks.items():
        for line in network.inputs[process]:
            model.add_end_before_start(tasks[network.makers[line.product][0]], task)
    solved = model.solve(time_limit=seconds, num_workers=cores, display=False, random_seed=seed).best.tasks
    campaigns = [
        Campaign(campaign=process, routing=routings[task.mode].routing, start_hour=task.start, batches=1)
        for process, task in zip(tasks, solved, strict=True)
    ]
    end = max(task.end for task in solved)
    deliveries = [
        Delivery(demand=name, hour=end, quantity=row.quantity) for name, row in network.demands.items()
    ]
    return Plan(campaigns=tuple(campaigns), deliveries=tuple(deliveries))
