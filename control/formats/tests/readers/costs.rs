use twinpath_formats::ReadOptions;
use twinpath_model::CostModel;

use crate::support::{assert_refused, read, read_with, sample};

fn cost_from(name: &str) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.cost_from = Some(name.into());
    options
}

#[test]
fn the_cost_is_found_under_the_names_that_people_give_it() {
    for (text, links, source) in [
        (sample("csv-ospf-cost.csv"), "x-y 5, y-z 1, z-x 1", "ospf_cost"),
        (sample("csv-own-header.csv"), "x-y 40, y-z 7", "link metric"),
        (sample("tsv-ospf.tsv"), "x-y 50, y-z 1, z-x 1", "ospf"),
        (sample("yed-edge-label.graphml"), "core1-core2 40", "label"),
        (sample("gml-value.gml").replace("value", "igpMetric"), "x-y 7", "igpMetric"),
        ("no,here,there,Link Weight\n1,x,y,4\n2,y,z,6\n".into(), "x-y 4, y-z 6", "Link Weight"),
        ("id,near,far,cost\n1,7,8,4\n2,8,9,6\n".into(), "7-8 4, 8-9 6", "cost"),
        ("here,there,te_cost\nx,y,4\ny,z,6\n".into(), "x-y 4, y-z 6", "te_cost"),
        ("x y 4\ny z 6\n".into(), "x-y 4, y-z 6", "column 3"),
        ("x y {'path': [1, 2], 'note': 'a, b', 'te_cost': 3}\n".into(), "x-y 3", "te_cost"),
        (
            r#"{"nodes": ["x", "y"], "links": [{"from": "x", "to": "y", "properties": {"cost": 9}}]}"#.into(),
            "x-y 9",
            "cost",
        ),
    ] {
        let read = read(&text);
        assert_eq!(read.links(), links, "{text}");
        read.assert_says(&format!("costs from {source:?}"));
    }
}

#[test]
fn ignored_numbers_are_named_and_can_be_chosen() {
    let p4app =
        r#"{"topology": {"switches": ["x", "y"], "links": [["x", "y", {"bw": 8, "port1": 3}]]}}"#;
    let sndlib = "NODES (\n x\n y\n)\nLINKS (\n L ( x y ) 0 0 0 30 ( )\n)\n";
    for (text, name, links) in [
        (sample("csv-value.csv"), "value", "x-y 5, y-z 1, z-x 1"),
        (sample("gml-value.gml"), "value", "x-y 7"),
        (sample("csv-capacity.csv"), "capacity", "x-y 1000, y-z 10, z-x 10"),
        ("here,there,Mbps\nx,y,100\ny,z,10\n".into(), "Mbps", "x-y 100, y-z 10"),
        ("source,target,symmetric\nx,y,2\n".into(), "symmetric", "x-y 2"),
        ("# from to capacity\nx y 100\n".into(), "capacity", "x-y 100"),
        ("graph { x -- y [len=2] }".into(), "len", "x-y 2"),
        (p4app.into(), "bw", "x-y 8"),
        (sndlib.into(), "setupCost", "x-y 30"),
    ] {
        let plain = read(&text);
        assert!(plain.network.links.iter().all(|link| link.cost.value() == 1.0), "{text}");
        plain.assert_says(&format!(
            "under {name:?} are ignored; to use one as the cost, give --cost-from"
        ));
        assert_eq!(read_with(&text, &cost_from(&name.to_uppercase())).unwrap().links(), links);
    }
}

#[test]
fn a_second_candidate_is_named_and_a_wrong_name_lists_the_right_ones() {
    let text = "source,target,ospf_cost,isis_metric,delay\nx,y,5,9,1.5ms\n";
    assert_eq!(read(text).links(), "x-y 5");
    read(text).assert_says("\"isis_metric\" may also be the cost");
    assert_eq!(read_with(text, &cost_from("isis_metric")).unwrap().links(), "x-y 9");
    assert_eq!(read_with(text, &cost_from("delay")).unwrap().links(), "x-y 1.5");
    let error = read_with(text, &cost_from("price")).err().unwrap().to_string();
    assert!(error.contains("--cost-from can take \"ospf_cost\", \"isis_metric\""), "{error}");
}

#[test]
fn one_of_several_unnamed_columns_is_chosen_by_its_place() {
    assert_refused("x y 30 20\ny z 80 10\n", "--cost-from 3");
    assert_eq!(
        read_with("x y 30 20\ny z 80 10\n", &cost_from("4")).unwrap().links(),
        "x-y 20, y-z 10"
    );
}

#[test]
fn an_empty_cost_is_named_with_its_line_and_is_the_dearest() {
    let gml =
        "graph [ node [ id x ] node [ id y ] node [ id z ]\nedge [ source x target y cost 40 ]
        edge [ source y target z ]\nedge [ source z target x cost 55 ] ]";
    let json = r#"{"nodes": ["x", "y", "z"], "links": [
        {"source": "x", "target": "y", "weight": 40},
        {"source": "y", "target": "z", "weight": NaN},
        {"source": "z", "target": "x", "weight": 55}]}"#;
    let sndlib = "NODES (\n x\n y\n z\n)\nLINKS (\n L ( x y ) 0 0 40 0\n L ( y z ) 0 0 0 0\n L ( z x ) 0 0 55 0\n)";
    for (text, line) in [
        (&*sample("csv-empty-cost.csv"), 3),
        ("x y 40\ny z\nz x 55\n", 2),
        ("x;y;40\ny;z;n/a\nz;x;55\n", 2),
        ("graph {\nx -- y [weight=40]\ny -- z\nz -- x [weight=55] }", 3),
        (gml, 3),
        (json, 3),
        (sndlib, 8),
    ] {
        let read = read(text);
        assert_eq!(read.links(), "x-y 40, y-z 56, z-x 55", "{text}");
        read.assert_says(&format!("line {line} (y - z)"));
    }
    let one_way = read("x y\ny x 4\ny z 2\n");
    assert_eq!(one_way.links(), "x-y 4, y-z 2");
    one_way.assert_no_warning();
}

#[test]
fn costs_that_will_be_replaced_are_neither_checked_nor_warned_of() {
    let text = "source,target,cost,value\nx,y,0,3\ny,z,,4\n";
    assert_refused(
        text,
        "file:2: cost must be above zero, not 0\n help: the costs are read from \"cost\"",
    );
    let mut options = ReadOptions::default();
    options.cost = CostModel::Unit;
    read_with(text, &options).unwrap().assert_no_warning();
}

#[test]
fn one_line_says_what_was_read() {
    for (text, line) in [
        (
            &*sample("matrix-uvw.csv"),
            "an adjacency matrix: 3 switches, 3 links, costs from \"entries\"",
        ),
        (&sample("dot-brace.dot"), "DOT: 3 switches, 2 links, every link costs 1"),
        (
            "links: [{ a: x, b: y, cost: 2 }]",
            "a network file: 2 switches, 1 link, costs from \"cost\"",
        ),
    ] {
        let read = read(text);
        assert_eq!(read.log.lines().count(), 1, "{}", read.log);
        read.assert_says(&format!("read {line}\n"));
    }
}

#[test]
fn a_cost_column_that_is_wholly_empty_is_named() {
    let read = read("source,target,ospf_cost\nx,y,\ny,z,\n");
    assert_eq!(read.links(), "x-y 1, y-z 1");
    read.assert_says("\"ospf_cost\" is empty, and gives no link a cost");
}

#[test]
fn warnings_about_costs_come_in_every_format_and_only_where_they_help() {
    for text in [
        "source,target,cost\nx,y,\n",
        r#"graph { x -- y [cost=""] }"#,
        r#"{ "nodes": ["x", "y"], "links": [{ "source": "x", "target": "y", "cost": null }] }"#,
    ] {
        read(text).assert_says("\"cost\" is empty");
    }
    read(r#"graph { x -- y [label=uplink]; y -- z [label=spare]; z -- x [label=2] }"#)
        .assert_no_warning();
    read("Here,There,Weight\nx,y,2\n").assert_no_warning();
}
