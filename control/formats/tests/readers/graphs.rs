use twinpath_formats::{load, write};

use crate::support::{assert_refused, read, sample};

#[test]
fn each_sample_has_its_switches_and_links() {
    for (name, switches, links) in [
        ("csv-unknown-header.csv", 3, "1-2 1, 2-3 1, 3-1 1"),
        ("count-line.txt", 4, "1-2 1, 2-3 1, 3-4 1, 4-1 1, 1-3 1"),
        ("from-node.txt", 3, "1-2 1, 2-3 1"),
        ("matrix-uvw.csv", 3, "u-v 4, u-w 7, v-w 2"),
        ("matrix-3.csv", 3, "1-2 1, 1-3 1, 2-3 1"),
        ("matrix-labelled.csv", 3, "x-y 1, x-z 1, y-z 1"),
        ("rocketfuel.cch", 3, "1-2 1, 1-3 1, 2-3 1"),
        ("netjson-both-ways.json", 2, "x-y 1"),
        ("gml-both-ways.gml", 2, "x-y 1"),
        ("yed-group.graphml", 2, "n0::n0-n0::n1 1"),
        ("nodelink-v1-names.json", 3, "x-y 1, y-z 1"),
        ("nx-numpy.gml", 3, "x-y 2.5, y-z 1"),
        ("nx-numpy.edgelist", 3, "x-y 2.5, y-z 1"),
        ("nx-nan.gml", 3, "x-y 2, y-z 1"),
        ("nx-nan.json", 3, "x-y 2, y-z 1"),
        (
            "nx-grid.edgelist",
            4,
            "(0, 0)-(1, 0) 1, (0, 0)-(0, 1) 1, (0, 1)-(1, 1) 1, (1, 0)-(1, 1) 1",
        ),
        ("dot-brace.dot", 3, "x-y 1, y-z 1"),
        ("dot-comment.dot", 3, "x-y 1, y-z 1"),
        ("dot-features.dot", 5, "core 1-core 2 4.5, core 2-c 3, d-e f 7, c-d 3, c-e f 3"),
    ] {
        let read = read(&sample(name));
        assert_eq!((read.network.switches.len(), &*read.links()), (switches, links), "{name}");
    }
}

#[test]
fn networkx_may_write_colons_or_no_attributes() {
    assert_eq!(read("(0, 0):(1, 0):{'weight': 2}\n").links(), "(0, 0)-(1, 0) 2");
    assert_eq!(read("(0, 0) (1, 0)\n(1, 0) (1, 1)\n").links(), "(0, 0)-(1, 0) 1, (1, 0)-(1, 1) 1");
}

#[test]
fn a_header_may_have_its_own_words_for_the_ends() {
    assert_eq!(read("Note,Router,Neighbour\nold,x,y\nnew,y,z\n").links(), "x-y 1, y-z 1");
    assert_eq!(read("hier,dort\n1,2\n2,3\n").links(), "1-2 1, 2-3 1");
}

#[test]
fn a_nan_length_is_no_length() {
    for name in ["nx-nan.gml", "nx-nan.json"] {
        let lengths: Vec<_> =
            read(&sample(name)).network.links.iter().map(|link| link.km).collect();
        assert_eq!(lengths, [None, Some(4.0)]);
    }
}

#[test]
fn a_matrix_reads_the_same_in_every_layout() {
    for text in [
        "from/to;u;v;w;x\nu;-;4;;7\nv;4;-;2,5;\nw;;2,5;-;\nx;7;;;-\n",
        "Our backbone\n\n   u v w x\nu 0 4 inf 7\nv 4 0 2.5 inf\nw inf 2.5 0 inf\nx 7 inf inf 0\n",
        "u,v,w,x\n0,4,0,7\n4,0,2.5,0\n0,2.5,0,0\n7,0,0,0\n",
        "u\t0\t4\t0\t7\nv\t4\t0\t2.5\t0\nw\t0\t2.5\t0\t0\nx\t7\t0\t0\t0\n",
        ",u,v,w,x\nu,0,4,9999,7\nv,4,0,2.5,9999\nw,9999,2.5,0,9999\nx,7,9999,9999,0\n",
        ",u,v,w,x\nu,,4,,7\nv,,,2.5,\nw,,,,\nx,,,,\n",
    ] {
        assert_eq!(read(text).links(), "u-v 4, u-x 7, v-w 2.5", "{text}");
    }
    assert_eq!(read("0 4 7\n4 0 2\n7 2 0\n").links(), "1-2 4, 1-3 7, 2-3 2");
    assert_eq!(read("-,4,7\n4,-,2\n7,2,-\n").links(), "1-2 4, 1-3 7, 2-3 2");
    assert_eq!(read(",40,70\n40,0,2\n70,2,0\n").links(), "40-70 2");
    let numpy = "4\n0.0e+00 4.0e+00 0 0\n4.0e+00 0 -1 2\n0 -1 0 1\n0 2 1 0\n";
    assert_eq!(read(numpy).links(), "1-2 4, 2-4 2, 3-4 1");
    assert_eq!(read(",0,1,2\n0,0,3,0\n1,3,0,5\n2,0,5,0\n").links(), "0-1 3, 1-2 5");
}

#[test]
fn a_square_edge_list_is_no_matrix() {
    for (text, links) in [
        ("0 1 5\n1 2 6\n2 0 7\n", "0-1 5, 1-2 6, 2-0 7"),
        ("a,b,cost\n0,1,5\n1,2,6\n2,0,7\n", "0-1 5, 1-2 6, 2-0 7"),
        ("0 1 5\n1 2 6\n", "0-1 5, 1-2 6"),
        ("0 1 5\n2 0 6\n1 2\n", "0-1 5, 2-0 6, 1-2 7"),
    ] {
        assert_eq!(read(text).links(), links);
    }
}

#[test]
fn a_first_line_that_may_be_counts_is_named() {
    read(&sample("count-line.txt")).assert_says("line 1, \"4 5\", is taken for the numbers of");
    assert_eq!(read("3 2\n1 2 5\n2 3 6\n").links(), "1-2 5, 2-3 6");
    let unclear = read("3 2\n2 1\n1 3\n");
    assert_eq!(unclear.links(), "3-2 1, 2-1 1, 1-3 1");
    unclear.assert_says("line 1, \"3 2\", is taken for a link");
}

#[test]
fn links_listed_both_ways_stay_parallel_unless_all_are() {
    assert_eq!(read("graph { x -- y; y -- x; y -- z }").links(), "x-y 1, y-x 1, y-z 1");
    assert_eq!(read("graph { x -- y; y -- x; y -- x; x -- y }").links(), "x-y 1, y-x 1");
}

#[test]
fn a_yed_group_is_a_switch_only_if_a_link_ends_on_it() {
    let linked = sample("yed-group.graphml").replace("target=\"n0::n1\"", "target=\"n0\"");
    assert_eq!(read(&linked).links(), "n0::n0-Site 1");
    let gml = "Creator \"yFiles\" graph [ node [ id 0 isGroup 1 ] node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 label \"8\" ] ]";
    assert_eq!((read(gml).network.switches.len(), &*read(gml).links()), (2, "1-2 8"));
}

#[test]
fn networkx_1_gives_places_even_where_the_ids_are_numbers() {
    let text = r#"{"graph": [], "nodes": [{"id": 2}, {"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1}]}"#;
    assert_eq!(read(text).links(), "2-0 1");
    assert_eq!(read(&text.replace("[],", "{},")).links(), "0-1 1");
}

#[test]
fn dot_reads_back_with_any_name() {
    let mut network = load("abilene").unwrap();
    network.switches[0].name = r#"<a href="x">&'\n|\"#.into();
    let written = read(&write::dot(&network));
    assert_eq!(written.links(), read(&write::yaml(&network)).links());
}

#[test]
fn a_matrix_without_names_may_leave_its_cells_empty() {
    for text in [",5,,\n5,,3,\n,3,,2\n,,2,\n", ",5,,\n5,8,3,\n,3,,2\n,,2,\n"] {
        assert_eq!(read(text).links(), "1-2 5, 2-3 3, 3-4 2");
    }
    assert_eq!(read(",5,,\n5,,3,\n,3,,\n,,2,\n").links(), "1-2 5, 2-3 3, 4-3 2");
}

#[test]
fn graphml_may_have_its_figures_in_the_edge_element() {
    for [a, b] in [["source", "target"], ["vertex1", "vertex2"]] {
        let read = read(&format!(
            r#"<graphml><graph><node id="1" mainText="x"/><node id="2" mainText="y"/>
<edge id="10000" {a}="1" {b}="2" isDirect="true" weight="17" useWeight="true"/>
<edge id="10001" {a}="2" {b}="1" isDirect="true" weight="17" useWeight="true"/></graph></graphml>"#
        ));
        assert_eq!(read.links(), "x-y 17");
        read.assert_no_warning();
    }
}

#[test]
fn a_matrix_whose_halves_disagree_is_named() {
    let lopsided = read(",x,y,z\nx,0,1,\ny,1,0,\nz,1,,0\n");
    assert_eq!(lopsided.links(), "x-y 1, z-x 1");
    lopsided.assert_says("only one direction is taken for a link in both: line 4 (z - x)");
    read(",x,y,z\nx,0,1,1\ny,,0,1\nz,,,0\n").assert_no_warning();
    read(&sample("matrix-uvw.csv")).assert_no_warning();
}

#[test]
fn a_node_that_calls_itself_a_host_is_one() {
    for text in [
        r#"digraph { s1 -> s2 -> s1; h1 [type=host, ip="10.0.0.1/8"]; h1 -> s1 -> h1 }"#,
        r#"graph { s1 -- s2; node [type=Host]; h1 [ip="10.0.0.1/8"]; h1 -- s1 }"#,
        r#"{ "nodes": [{ "id": "s1" }, { "id": "s2" }, { "id": "h1", "kind": "host", "ip": "10.0.0.1/8" }],
            "links": [{ "source": "s1", "target": "s2" }, { "source": "s1", "target": "h1" }] }"#,
    ] {
        let read = read(text);
        assert_eq!([read.links(), read.hosts()], ["s1-s2 1", "h1 s1:1 10.0.0.1/8"], "{text}");
        read.assert_no_warning();
    }
    read("graph { h [type=host]; s1 -- h -- s2 }").assert_says("taken for switches: h");
}

#[test]
fn lgf_is_read_with_its_risk_groups() {
    let text = "@nodes\nlabel\tcoords\n0\t(0,0)\n1\t(5,0)\n2\t(0,5)\n@edges\n\t\tlabel\tcost\n\
                0\t1\t0\t4\n1\t2\t1\t5\n0\t2\t2\t6\n@srlgs\n0 2\n";
    let read = read(text);
    assert_eq!(read.links(), "0-1 4, 1-2 5, 0-2 6");
    let risks: Vec<_> = read.network.links.iter().map(|link| link.risks.join(" ")).collect();
    assert_eq!(risks, ["srlg-1", "", "srlg-1"]);
    assert_refused(text.replace("0 2", "0 7"), "file:12: no edge has the label \"7\"");
}

#[test]
fn opposite_edges_that_yed_draws_without_arrowheads_are_two_links() {
    let drawing = |head: &str| {
        let edge = |a, b| {
            format!(
                r#"<edge source="{a}" target="{b}"><data><Arrows source="none" target="{head}"/></data></edge>"#
            )
        };
        let edges = [edge("a", "b"), edge("b", "a"), edge("b", "c")].concat();
        format!(
            r#"<graphml><graph edgedefault="directed"><node id="a"/><node id="b"/><node id="c"/>{edges}</graph></graphml>"#
        )
    };
    assert_eq!(read(&drawing("none")).links(), "a-b 1, b-a 1, b-c 1");
    assert_eq!(read(&drawing("standard")).links(), "a-b 1, b-c 1");
}
