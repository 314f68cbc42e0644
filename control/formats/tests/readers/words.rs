use twinpath_formats::text::set_code_page;

use crate::support::{assert_refused, read, read_with};

#[test]
fn words_are_taken_in_any_letter_case() {
    let file = |words: [&str; 7]| {
        let [kind, scheme, disjoint, interval, protocol, choice, paths] = words;
        format!(
            "targets: {{ t: {{ kind: {kind} }} }}\nlinks: [{{ a: x, b: y }}]
routing: {{ scheme: {scheme}, disjoint: {disjoint}, probe_interval: {interval} }}
policies: [{{ match: {{ protocol: {protocol} }}, use: {choice}, paths: {paths} }}]"
        )
    };
    let lower = read(&file(["bmv2", "anhor-sp", "node", "5ms", "udp", "both", "on-demand"]));
    let mixed = read(&file(["BMv2", "ANHOR-SP", "Node", "5MS", "UDP", "Both", "On-Demand"]));
    assert_eq!(mixed.network, lower.network);
    assert_refused(file(["bmv2", "OSPF", "node", "5ms", "udp", "both", "tags"]), "file:3: ");
}

#[test]
fn a_code_page_can_be_named() {
    let lodz = b"\xa3\xf3d\x9f,Gda\xf1sk\n";
    let guessed = read_with(lodz, &Default::default()).unwrap();
    assert_eq!(guessed.links(), "£ódŸ-Gdañsk 1");
    guessed.assert_says("--encoding");

    set_code_page("CP1250".parse().unwrap());
    let named = read_with(lodz, &Default::default()).unwrap();
    assert_eq!(named.links(), "Łódź-Gdańsk 1");
    named.assert_no_warning();
    assert_eq!(read("Łódź,Gdańsk\n").links(), "Łódź-Gdańsk 1");
}
