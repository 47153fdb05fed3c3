#![no_main]

use lds_files::{PlantOptions, Sizes, read_log, read_noise, read_pair};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let _ = read_pair(file.path(), file.path(), &PlantOptions::default());
    let _ = read_noise(file.path(), 1 + bytes.len() % 3);
    let _ = read_log(file.path(), Sizes { states: Some(1), inputs: Some(1) });
    let _ = read_log(file.path(), Sizes::default());
});
