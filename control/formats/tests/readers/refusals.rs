use crate::support::{assert_refused, read_with, sample};

#[test]
fn a_format_that_is_not_read_is_named_with_what_to_do() {
    let samples = [
        ("p4app-router.json", "a lab with routers"),
        ("p4app-multiswitch.json", "in the format of p4lang/p4app"),
        ("kathara-lab.conf", "Kathará"),
        ("netlab.yml", "netlab"),
    ];
    let others: [(&[u8], _); 15] = [
        (b"INTERFACES_TABLE\nnode_object_name\tremote_node_object_name\nA\tB\n", "pyNTM"),
        (b"version: 1.8.0\nprovider: clab\nlinks: [r1-r2]\n", "netlab"),
        (b"3 2\n0 5 5\n1 6 7\n2 8 9\n0 1 4\n1 2 4\n", "Inet"),
        (b"<gexf><graph/></gexf>", "GEXF"),
        (b"<mxfile/>", "draw.io"),
        (b"<!DOCTYPE html>\n<html><meta charset=utf-8></html>", "web page"),
        (b"*Vertices 2\n1 \"a\"\n2 \"b\"\n*Edges\n1 2\n", "Pajek"),
        (b"graph LR\n  a --- b\n", "Mermaid"),
        (b"from mininet.topo import Topo\nimport os\n", "Mininet script"),
        (br#"{"topology": {"nodes": [], "links": []}, "version": "2.2.0"}"#, "GNS3"),
        (br#"{"nodes": [], "adjacency": []}"#, "adjacency JSON"),
        (b"lab:\n  version: 0.1.0\nnodes: []\nlinks: []\n", "Cisco Modeling Labs"),
        (
            b"topology:\n  nodes:\n{{- range $i := seq 1 2 }}\n    s{{$i}}:\n{{- end }}\n",
            "template",
        ),
        (b"PK\x03\x04\x14\0", "spreadsheet"),
        (b"\x1f\x8b\x08\0", "compressed"),
    ];
    let samples = samples.map(|(name, what)| (sample(name).into_bytes(), what));
    for (content, what) in
        samples.into_iter().chain(others.map(|(bytes, what)| (bytes.into(), what)))
    {
        let error = read_with(content, &Default::default()).err().expect(what);
        assert!(error.message.contains(what) && error.help.is_some(), "{what}: {error}");
    }
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let lab = sample("triangle.clab.yml");
    for (text, cause) in [
        ("graph {\n a -- b\n b --\n}".into(), ":4: this is not valid DOT: expected a node"),
        ("graph {\n a -- \"b\n}".into(), ":2: this string has no end"),
        ("graph { a -- b }\ngraph { c }".into(), ":2: this is not valid DOT: expected the end"),
        (sample("matrix-uvw.csv").replace("\nw,", "\nx,"), "do not name the same switches"),
        (",a,,c\na,0,1,1\n,1,0,1\nc,1,1,0\n".into(), ":1: column 3 of this matrix has no name"),
        (",5,7,2\n,,3,4\n,,,6\n,,,\n".into(), "4 columns, and 3 rows that are not empty"),
        (sample("matrix-uvw.csv").replace("v,4,", "v,#REF!,"), ":3: the matrix's entry \"#REF!\""),
        ("a,b,ospf_cost\nx,y,5 km\n".into(), ":2: \"5 km\" is not a number"),
        (sample("rocketfuel.cch") + "4 Dd\n", ":4: this is not a router"),
        (lab.replace("\"r2:eth3\"", "\"r9:eth3\""), ":21: unknown node \"r9\""),
        (lab.replace("\"r2:eth3\", ", ""), ":21: a link needs two `endpoints`"),
        (
            sample("p4app-l2.json").replace("[\"s1\",\"s2\"]", "[\"s1\",\"s9\"]"),
            ":2: link s1 - s9: \"s9\" is neither",
        ),
        (
            sample("p4app-l3.json").replace("h2", "h300"),
            ":2: p4-utils has no address for host \"h300\"",
        ),
        (
            sample("tutorials-cpu-port.json").replace("\"510\"", "\"cpu\""),
            "s1: \"cpu\" is not a whole number",
        ),
        (
            sample("frr-8.4-ospf.json").replace("\"networkMask\": 24", "24"),
            ":2: this is not valid JSON",
        ),
    ] {
        assert_refused(text, cause);
    }
}

#[test]
fn a_file_that_is_nearly_readable_is_told_its_own_fault() {
    for (text, cause) in [
        ("source,cost,delay\na,1,2ms\nb,4,3ms\n", "file:1: the header names no second end"),
        ("node;km;weight\na;1;2\nb;4;3\n", "the header names no second end"),
        (r#"{"elements": [{"uid": "A", "type": "Roadm"}], "connections": []}"#, "GNPy"),
        (r#"{"areaScopedLinkStateDb": [{"areaId": "0", "lsa": []}]}"#, "OSPFv3"),
        ("   Area Scoped Link State Database (Area 0)\nRtr 0.0.0.0 192.0.2.1\n", "OSPFv3"),
        ("Here is the graph:\ngraph g {\n a -- b\n}\n", "DOT after other text"),
        ("0,1,2,a\n1,0,3,b\n2,3,0,c\n", "names come after its entries"),
        ("0 1 2\n1 0 3\n2 3 0\na b c\n", "names come after its entries"),
    ] {
        assert_refused(text, cause);
    }
}
