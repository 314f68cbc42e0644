"""Arc-disjoint arborescences, as a scheme for twinpath. own-scheme.md explains it."""

import json
import sys
from typing import Any

import networkx as nx

Json = dict[str, Any]


def trees_to(root: str, network: nx.Graph) -> list[dict[str, int]]:
    """Each tree has every switch's link towards the root. No two take a link the same way."""
    free = network.subgraph(nx.node_connected_component(network, root)).to_directed()
    trees = []
    for later in reversed(range(min(nx.edge_connectivity(free), 4) if len(free) > 1 else 0)):
        tree, reached = {}, [root]
        for near in reached:
            for far in sorted(set(free.predecessors(near)) - set(reached)):
                rest = nx.restricted_view(free, [], [(far, near)])
                if nx.edge_connectivity(rest, far, root) >= later:
                    tree[far] = free[far][near]["link"]
                    free.remove_edge(far, near)
                    reached.append(far)
        trees.append(tree)
    return trees


def arborescences(network: Json) -> Json:
    graph = nx.empty_graph(network["switches"])
    for index, link in enumerate(network["links"]):
        if index not in network["down"]:
            graph.add_edge(link["a"], link["b"], link=index)
    destinations = {}
    for root in graph:
        trees, rules = trees_to(root, graph), dict[str, list[Json]]()
        for tag in range(4 if trees else 0):
            first, *others = [(tag + turn) % len(trees) for turn in range(len(trees))]
            for switch, link in trees[first].items():
                hops = [{"link": link}] + [{"link": trees[t][switch], "set_tag": t} for t in others]
                rules.setdefault(switch, []).append({"value": tag, "mask": 3, "next": hops})
        destinations[root] = {"repairs": 3, "rules": rules}
    return destinations


if __name__ == "__main__":
    json.dump({"destinations": arborescences(json.load(sys.stdin))}, sys.stdout)
