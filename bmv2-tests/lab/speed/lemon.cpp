// Times LEMON's shortest pairs of disjoint paths between all nodes.
// Reads the number of nodes, then each link as two nodes and a cost. Prints seconds, then the
// total cost of all pairs.
#include <lemon/smart_graph.h>
#include <lemon/suurballe.h>

#include <chrono>
#include <iostream>

int main() {
    using Graph = lemon::SmartDigraph;
    Graph graph;
    Graph::ArcMap<int> costs(graph);
    int nodes, a, b, cost;
    std::cin >> nodes;
    while (nodes-- > 0) graph.addNode();
    while (std::cin >> a >> b >> cost) {
        costs[graph.addArc(graph.nodeFromId(a), graph.nodeFromId(b))] = cost;
        costs[graph.addArc(graph.nodeFromId(b), graph.nodeFromId(a))] = cost;
    }

    auto started = std::chrono::steady_clock::now();
    long long total = 0;
    for (Graph::NodeIt source(graph); source != lemon::INVALID; ++source) {
        lemon::Suurballe<Graph> pairs(graph, costs);
        pairs.fullInit(source);
        for (Graph::NodeIt target(graph); target != lemon::INVALID; ++target) {
            if (target != source && pairs.start(target) == 2) total += pairs.totalLength();
        }
    }
    std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - started;
    std::cout << elapsed.count() << ' ' << total << '\n';
}
