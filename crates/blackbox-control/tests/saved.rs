//! A saved controller whose checksum has been mended after a change is refused, or still controls.

use std::panic::catch_unwind;

use blackbox_control::prelude::*;
use rstest::rstest;
use serde_json::{Value, json};

/// Plays a double integrator under a sinusoid, and says whether every control was finite.
fn play(controller: &mut FrugalControl, rounds: usize) -> bool {
    let (mut x, mut u) = ([0.5, 0.0], [0.0]);
    (0..rounds).all(|t| {
        let is_refused = controller.act(&x, &mut u).is_err();
        x = [x[0] + x[1], x[1] + u[0] + (0.3 * t as f64).sin()].map(|entry| entry.clamp(-1e3, 1e3));
        is_refused || u[0].is_finite()
    })
}

/// The pointer to every scalar, and to the first entry of every list.
fn leaves(value: &Value, pointer: String) -> Vec<String> {
    match value {
        Value::Object(fields) => fields
            .iter()
            .flat_map(|(key, field)| leaves(field, format!("{pointer}/{key}")))
            .collect(),
        Value::Array(items) if !items.is_empty() => leaves(&items[0], pointer + "/0"),
        _ => vec![pointer],
    }
}

fn changes(value: &Value) -> Vec<Value> {
    match value {
        Value::Bool(flag) => vec![json!(!flag)],
        Value::Number(number) if number.is_f64() => [0.0, -1.0, 1e300].map(Value::from).into(),
        Value::Number(_) => [0u64, 1, 4, 33, 300, 1 << 40].map(Value::from).into(),
        _ => Vec::new(),
    }
}

#[rstest]
fn no_changed_field_causes_a_panic(#[values(5, 400)] rounds: usize) {
    let mut settings = FrugalSettings::new(Dims::new(2, 1).unwrap());
    settings.noise_bound = Some(1.0);
    let mut controller = FrugalControl::new(settings, seeded(0, 0)).unwrap();
    assert!(play(&mut controller, rounds));
    let mut saved: Value = serde_json::from_str(&controller.save()).unwrap();
    let (mut faults, mut opened) = (Vec::new(), 0);
    for pointer in leaves(&saved, String::new()) {
        let original = saved.pointer(&pointer).unwrap().clone();
        for change in changes(&original) {
            *saved.pointer_mut(&pointer).unwrap() = change.clone();
            let sum =
                crc32fast::hash(format!("{}{}", saved["settings"], saved["memory"]).as_bytes());
            saved["checksum"] = json!(format!("{sum:08x}"));
            let text = saved.to_string();
            match catch_unwind(|| FrugalControl::resume(&text).map(|mut it| play(&mut it, 40)).ok())
            {
                Ok(Some(true)) => opened += 1,
                Ok(None) => {}
                _ => faults.push(format!("{pointer} = {change}")),
            }
        }
        *saved.pointer_mut(&pointer).unwrap() = original;
    }
    assert!(faults.is_empty() && opened > 100, "{opened} opened; faults: {faults:#?}");
}
