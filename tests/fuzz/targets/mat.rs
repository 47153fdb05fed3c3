#![no_main]

use lds_files::{PlantOptions, parse_plant};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = parse_plant(bytes, "p.mat".as_ref(), &PlantOptions::default());
});
