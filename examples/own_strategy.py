"""A local search of your own, which runs between gpugrasp's fused construction and relinking.

It is record-to-record travel: take a random one of the moves that stay close to the best cost so
far. It asks only for deltas, so it serves every problem and every back end.
"""

import gpugrasp


class RecordToRecord(gpugrasp.LocalSearch):
    def improve(self, tools: gpugrasp.Toolbox, batch: gpugrasp.Batch) -> gpugrasp.Batch:
        xp = tools.xp
        state = tools.state(batch)
        best = batch
        for _ in tools.steps(tools.effort * tools.size):
            deltas = state.deltas()
            least = xp.min(deltas, axis=1, keepdims=True)
            behind = (state.cost - best.cost)[:, None]
            close = (deltas == least) | (deltas + behind <= xp.abs(least))
            chances = xp.where(close, tools.uniform(len(batch), tools.moves), -1.0)
            state.apply(xp.argmax(chances, axis=1), least[:, 0] < tools.blocked)
            best = tools.better(best, state)
        return best


if __name__ == "__main__":
    graph = gpugrasp.generate("maxcut", 100)
    result = gpugrasp.solve(graph, local_search=RecordToRecord(), rounds=3, seed=1)
    print("one graph:", result.objective)

    layouts = [gpugrasp.generate("qap", 10, seed=seed) for seed in range(4)]
    for outcome in gpugrasp.solve_many(layouts, local_search=RecordToRecord(), rounds=2, seed=1):
        if isinstance(outcome, gpugrasp.Result):
            print(f"{outcome.instance}: {outcome.objective}")
