#![no_main]

use lds_files::{PlantOptions, parse_plant};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = [b"# name: first\n# type: ", bytes].concat();
    let _ = parse_plant(&text, "p.txt".as_ref(), &PlantOptions::default());
});
