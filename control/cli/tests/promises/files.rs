//! Stored network and scenario files mean what they meant.

use serde_json::Value;

use crate::binary::{DATA, json_of};

/// Asserts that `now` has every value of `recorded`. Only its objects may have gained members.
fn assert_keeps(now: &Value, recorded: &Value, place: &str) {
    match (now, recorded) {
        (Value::Object(now), Value::Object(recorded)) => {
            for (key, value) in recorded {
                let place = format!("{place}.{key}");
                assert_keeps(
                    now.get(key).unwrap_or_else(|| panic!("{place} is gone")),
                    value,
                    &place,
                );
            }
        }
        (Value::Array(now), Value::Array(recorded)) => {
            assert_eq!(now.len(), recorded.len(), "the length of {place}");
            for (index, (now, recorded)) in now.iter().zip(recorded).enumerate() {
                assert_keeps(now, recorded, &format!("{place}[{index}]"));
            }
        }
        _ => assert_eq!(now, recorded, "{place}"),
    }
}

fn recorded(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(format!("{DATA}/{name}")).unwrap()).unwrap()
}

#[test]
fn a_network_is_read_whole_as_typed_and_as_written() {
    for name in ["network", "dual-stack"] {
        for file in ["yaml", "converted.yaml", "converted.json"].map(|end| format!("{name}.{end}"))
        {
            let now = json_of(&format!("convert {file} --format json"));
            assert_keeps(&now, &recorded(&format!("{name}.converted.json")), &file);
        }
    }
}

#[test]
fn a_scenario_is_read_whole_with_the_same_random_draws() {
    for name in ["scenario", "dual-stack-scenario"] {
        let now = json_of(&format!("lab {name}.yaml --resolve"));
        assert_keeps(&now, &recorded(&format!("{name}.resolved.json")), name);
    }
}

#[test]
fn bundled_names_still_open() {
    let networks = "abilene bt-europe bt-north-america dfn germany50 india35 janos-us-ca polska \
                    grid-5x5 mesh-16 random-200 triangle trap";
    for name in networks.split(' ') {
        assert!(
            json_of(&format!("convert {name} --format json"))["links"][0].is_object(),
            "{name}"
        );
    }
    for name in ["demo", "each-link", "fifty-failures", "switch-restart"] {
        assert!(json_of(&format!("lab {name} --resolve"))["flows"][0].is_object(), "{name}");
    }
}
