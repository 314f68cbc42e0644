//! Port numbers from the names of a device's interfaces.

use std::collections::HashSet;

/// The numbers in a name, the last first. In `1/1/c3/1`, the connector comes before its lane.
fn numbers(name: &str) -> Vec<u16> {
    let runs = name.rsplit(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let mut numbers: Vec<_> = runs.map_while(|digits| digits.parse().ok()).collect();
    if numbers.len() == 4 && name.contains('c') {
        numbers.swap(0, 1);
    }
    numbers
}

/// The last number of each name, as in `eth3`, `e1-3` and `ge-0/0/3`. Where those repeat, the
/// number before it. Nothing, if no number tells the interfaces apart.
pub fn ports(interfaces: &[&str]) -> Option<Vec<u16>> {
    let numbers: Vec<_> = interfaces.iter().map(|name| numbers(name)).collect();
    (0..3).find_map(|place| {
        let ports: Vec<_> =
            numbers.iter().map(|name| name.get(place).copied()).collect::<Option<_>>()?;
        (ports.iter().collect::<HashSet<_>>().len() == ports.len()).then_some(ports)
    })
}
