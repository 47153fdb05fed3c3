//! Saved workspaces, which hold much besides the plant. SciPy and NumPy wrote the binary fixtures.

use std::io::Write;

use flate2::{Compression, write::ZlibEncoder};
use lds_core::{System, mat};
use regret_sim::{PlantOptions, PlantSpec, SimResult};
use rstest::rstest;

use crate::harness::*;

fn expected() -> System {
    System::new(mat![[1.5, 1.], [0., -2.]], mat![[1.], [3.]]).unwrap()
}

fn load(name: &str, variables: &[(&str, &str)]) -> SimResult<PlantSpec> {
    let mut options = PlantOptions::default();
    options.variables = variables.iter().map(|&(key, name)| (key.into(), name.into())).collect();
    PlantSpec::load_with(fixture_path(name).to_str().unwrap(), &options)
}

/// For A = ±2 and B = Q = R = 1, the Riccati equation has the root 2 + √5.
#[track_caller]
fn assert_doubling_plant(report: &serde_json::Value) {
    assert!((number(report, "/objective") - 2.0 - 5f64.sqrt()).abs() < 1e-9);
}

fn element(kind: u32, data: &[u8]) -> Vec<u8> {
    let mut bytes = [&kind.to_le_bytes()[..], &(data.len() as u32).to_le_bytes(), data].concat();
    bytes.resize(if kind == 15 { bytes.len() } else { bytes.len().next_multiple_of(8) }, 0);
    bytes
}

fn words(kind: u32, values: &[u32]) -> Vec<u8> {
    element(kind, &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
}

fn variable(name: &str, flags: u32, shape: [u32; 2], body: &[u8]) -> Vec<u8> {
    let heading = [words(6, &[flags, 0]), words(5, &shape), element(1, name.as_bytes())];
    element(14, &[&heading.concat(), body].concat())
}

/// A compressed variable, less its last `cut` bytes.
fn deflated(variable: &[u8], cut: usize) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(variable).unwrap();
    let bytes = encoder.finish().unwrap();
    element(15, &bytes[..bytes.len() - cut])
}

fn mat_file(variables: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:124}\0\x01IM", "MATLAB 5.0").as_bytes(), &variables.concat()].concat()
}

#[rstest]
#[case::friction("workspace.mat", "\"b\"")]
#[case::radius("workspace.mat", "if it is R, give --variables R=r")]
#[case::trajectory("workspace.mat", "\"x1\" is not used, since x1 is 2×40")]
#[case::another_q("workspace.mat", "\"Q\" is not used, since Q is 3×3")]
#[case::idle_step("workspace.mat", "--continuous 0.5")]
#[case::date_and_records("workspace.npz", "\"when\", \"records\" are not used")]
#[case::bytes("workspace.npz", "\"name\" is not used")]
fn other_variables_get_a_note_and_change_nothing(#[case] name: &str, #[case] note: &str) {
    let (scratch, line) = (Scratch::new(), format!("stabilize --plant {name}"));
    let report = scratch.copy(&fixture_path(name)).json(&line);
    let plain = scratch
        .write("p.toml", "A = [[1.5, 1], [0, -2]]\nB = [1, 3]")
        .json("stabilize --plant p.toml");
    assert_eq!(report["objective"], plain["objective"]);
    assert!(
        report["notes"]
            .as_array()
            .unwrap()
            .iter()
            .any(|found| found.as_str().unwrap().contains(note)),
        "{report}"
    );
    assert!(String::from_utf8(scratch.output(&line).stderr).unwrap().contains(note));
}

#[rstest]
#[case::lower_case("lower-case.mat", &[], 1.0, 4.0)]
#[case::in_a_struct("struct.mat", &[], 1.0, 4.0)]
#[case::without_r("struct.mat", &[("R", "")], 1.0, 1.0)]
#[case::named_r("workspace.mat", &[("R", "r")], 1.0, 0.25)]
#[case::octave("octave.txt", &[], 2.0, 1.0)]
#[case::octave_struct("octave.txt", &[("Q", "weights.state")], 5.0, 1.0)]
fn the_weights_are_the_ones_that_were_meant(
    #[case] name: &str,
    #[case] variables: &[(&str, &str)],
    #[case] q: f64,
    #[case] r: f64,
) {
    let plant = load(name, variables).unwrap();
    assert_eq!(plant.system, expected());
    assert_eq!(
        (plant.weights.q(), plant.weights.r()[(0, 0)]),
        (mat![[q, 0.], [0., 1.]].as_ref(), r)
    );
}

#[test]
fn named_variables_are_used_or_refused() {
    let doubled = expected().a() * 2.0;
    assert_eq!(load("workspace.mat", &[("A", "Ad"), ("B", "Bd")]).unwrap().system.a(), doubled);
    let inner = load("struct.mat", &[("A", "model.inner.A"), ("B", "model.inner.B")]);
    assert_eq!(inner.unwrap().system.a(), doubled);
    let cause = |variables| load("workspace.mat", variables).unwrap_err().to_string();
    assert!(
        cause(&[("Q", "Q")]).contains("Q is 3×3")
            && cause(&[("A", "F")]).contains("no variable \"F\"")
    );
}

#[rstest]
#[case::julia("1.5 + 0.0im,1.0 + 0.0im\n0.0 + 0.0im,-2.0 - 0.0im", "1.0 + 0.0im\n3.0 + 0.0im")]
#[case::numpy(" (1.5e+00+0.0e+00j)  (1+0j)\n (0+0j)  (-2+0j)", "1\n3")]
#[case::pandas_twice("Unnamed: 0,0,1\n0,1.5,1.0\n1,0.0,-2.0", "Unnamed: 0,0\n0,1.0\n1,3.0")]
#[case::blank_remarks(",a,b,remark\n0,1.5,1.0,\n1,0.0,-2.0,", ",u,remark\n0,1.0,\n1,3.0,")]
#[case::title_to_the_right(",,,A\n1.5,1.0\n0.0,-2.0", "1\n3")]
#[case::octave("# name: F\n# type: matrix\n# rows: 2\n# columns: 2\n 1.5 1\n 0 -2", "1\n3")]
fn pairs_from_other_programs(#[case] a: &str, #[case] b: &str) {
    let scratch = Scratch::new();
    scratch.write("a", a).write("b", b).copy(&fixture_path("A.npy")).copy(&fixture_path("B.npy"));
    let load = |pair: [&str; 2]| {
        PlantSpec::load(&pair.map(|name| scratch.path(name).display().to_string()).join(","))
    };
    assert_eq!(load(["a", "b"]).unwrap().system, expected());
    assert_eq!(load(["A.npy", "B.npy"]).unwrap().system, expected());
    scratch.write("b", "# name: B\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n1\n3");
    assert_eq!(load(["a", "b"]).unwrap().system.b(), mat![[1., 0.], [0., 3.]]);
    scratch.write("b", "1 + 2im\n3 + 0im").fails("stabilize --plant a,b", 2, "is complex");
}

#[test]
fn a_continuous_plant_is_noted_and_can_be_held() {
    let scratch = Scratch::new();
    scratch.write("p.toml", "A = [[0, 1], [9.81, -0.1]]\nB = [0, 1]");
    assert!(
        scratch.json("stabilize --plant p.toml")["notes"].to_string().contains("looks continuous")
    );
    let held = scratch.json("stabilize --plant p.toml --continuous 0.05");
    assert!((number(&held, "/objective") - 1401.366921).abs() < 1e-6 && held["notes"][0].is_null());
    scratch.fails("stabilize --plant p.toml --continuous -1", 2, "must be positive");
    scratch.fails("stabilize --plant scalar --continuous 1", 2, "are for files");
}

#[test]
fn what_only_matlab_writes() {
    let a = variable("A", 6, [1, 1], &element(2, &[2]));
    let logical = [words(5, &[0]), words(5, &[0, 1]), element(9, &[1])].concat();
    let scratch = Scratch::new();
    scratch.write("p.mat", mat_file(&[deflated(&a, 4), variable("B", 0x205, [1, 1], &logical)]));
    assert_doubling_plant(&scratch.json("stabilize --plant p.mat"));

    let object = [words(6, &[17, 0]), element(1, b"sys"), element(1, b"MCOS"), element(1, b"ss")];
    scratch.write("ss.mat", mat_file(&[element(14, &object.concat())]));
    scratch.fails("stabilize --plant ss.mat", 2, "[A, B] = ssdata(sys)");
}

/// MATLAB stores an array in the narrowest type that holds its values.
#[rstest]
#[case::int16(3, &(-2i16).to_le_bytes())]
#[case::uint16(4, &2u16.to_le_bytes())]
#[case::int32(5, &(-2i32).to_le_bytes())]
#[case::single(7, &2f32.to_le_bytes())]
#[case::uint64(13, &2u64.to_le_bytes())]
fn a_narrow_type_gives_the_same_plant(#[case] kind: u32, #[case] two: &[u8]) {
    let a = variable("A", 6, [1, 1], &element(kind, two));
    let scratch = Scratch::new();
    scratch.write("p.mat", mat_file(&[a, variable("B", 6, [1, 1], &element(2, &[1]))]));
    assert_doubling_plant(&scratch.json("stabilize --plant p.mat"));
}

fn octave_scalar(name: &str, value: f64) -> String {
    format!("# name: {name}\n# type: scalar\n{value}\n\n\n")
}

#[test]
fn of_two_structs_the_user_picks_one() {
    let model = |name: &str, a: f64| {
        let heading = format!("# name: {name}\n# type: scalar struct\n# ndims: 2\n 1 1\n");
        format!("{heading}# length: 2\n{}{}", octave_scalar("A", a), octave_scalar("B", 1.0))
    };
    let (scratch, line) = (Scratch::new(), "stabilize --plant p.txt");
    scratch.write("p.txt", model("old", 3.0) + &model("new", 2.0));
    scratch.fails(line, 2, "both new.A and old.A could be the plant");
    assert_doubling_plant(&scratch.json(&format!("{line} --variables A=new.A")));
    for (variables, cause) in
        [("new.A", "KEY=NAME"), ("F=new.A", "the keys are"), ("A=new.A,A=old.A", "A twice")]
    {
        scratch.fails(&format!("{line} --variables {variables}"), 2, cause);
    }
}

#[test]
fn what_a_function_has_captured_is_not_the_plant() {
    let function = "# name: f\n# type: function handle\n@<anonymous>\n@(x) A * x\n# length: 1\n";
    let scalars = [("A", 7.0), ("A", 2.0), ("B", 1.0)].map(|(name, x)| octave_scalar(name, x));
    let scratch = Scratch::new();
    scratch.write("p.txt", function.to_owned() + &scalars.concat());
    assert_doubling_plant(&scratch.json("stabilize --plant p.txt"));
}

#[test]
fn a_run_starts_from_the_state_in_the_file() {
    let scratch = Scratch::new();
    scratch.write("p.toml", "A = [[0, 0], [0, 0]]\nB = [1, 1]\nx1 = [60, 80]");
    let report = scratch.json("run --plant p.toml --controller lqr --horizon 10");
    assert!((number(&report, "/log10_peak_state") - 2.0).abs() < 1e-12);
}

/// These variables have a heading and no data, so a reader that went further would call them damaged.
#[test]
fn a_shape_is_judged_before_any_value_is_read() {
    let [a, b] = ["A", "B"].map(|name| variable(name, 6, [1, 1], &element(2, &[2])));
    let vast = |name| deflated(&variable(name, 6, [30_000, 30_000], &[]), 0);
    let scratch = Scratch::new();
    scratch
        .write("p.mat", mat_file(&[vast("mask"), vast("x1"), a, b.clone()]))
        .json("stabilize --plant p.mat");
    scratch.write("p.mat", mat_file(&[vast("A"), b])).fails(
        "stabilize --plant p.mat",
        2,
        "30000×30000, above the limit",
    );
    scratch.write("p.json", format!("{{\"A\": [[{}", "0,".repeat(3000))).fails(
        "stabilize --plant p.json",
        2,
        "above the limit",
    );
    scratch.write("A.csv", "0\nx\n".repeat(3000)).fails(
        "stabilize --plant A.csv,A.csv",
        2,
        "above the limit",
    );
}

#[rstest]
#[case::shuffled("w2,w1\n-0.25,0.5\n0.5,0.125", "")]
#[case::remarks("remark,w1,w2\ncalm,0.5,-0.25\n\"a gust, at last\",0.125,0.5", "remark")]
#[case::blank_remarks("w2,w1,remark\n-0.25,0.5,\n0.5,0.125,", "remark")]
#[case::absent_remark("w2 w1 remark\n-0.25 0.5\n0.5 0.125 gust", "remark")]
#[case::title_with_a_name("w1 as measured on Monday\n0.5,-0.25\n0.125,0.5", "")]
#[case::units("w1,w2\nm,m/s\n0.5,-0.25\n0.125,0.5", "units")]
#[case::blank_units("time,w1,w2\ns,,\n1,0.5,-0.25\n2,0.125,0.5", "units")]
#[case::pandas("0,1\n0.5,-0.25\n0.125,0.5", "pandas")]
#[case::no_spare_column("time,gust\n0.5,-0.25\n0.125,0.5", "is played as w1")]
#[case::bare_names("v,w\n0.5,-0.25\n0.125,0.5", "")]
fn noise_columns_are_read_by_name(#[case] text: &str, #[case] note: &str) {
    let line = "run --plant double-integrator --controller lqr --noise-file w.csv";
    let plain = Scratch::new().write("w.csv", "0.5,-0.25\n0.125,0.5").json(line);
    let report = Scratch::new().write("w.csv", text).json(line);
    assert_eq!(report["phases"], plain["phases"]);
    assert!(report["notes"].to_string().contains(note), "{report}");
}

#[rstest]
#[case::plain("e2,e1\n-0.25,0.5")]
#[case::blank_remark("e2,e1,remark\n-0.25,0.5,")]
#[case::labels_without_a_heading("e2 e1\nfirst -0.25 0.5")]
fn shuffled_columns_of_an_unknown_name_are_refused(#[case] text: &str) {
    let line = "run --plant double-integrator --controller lqr --noise-file w.csv";
    Scratch::new().write("w.csv", text).fails(line, 2, "out of order");
}

#[test]
fn a_damaged_cell_before_a_blank_remark_is_named() {
    let line = "run --plant double-integrator --controller lqr --noise-file w.csv";
    Scratch::new().write("w.csv", "w2,w1,remark\nn/a,0.5,").fails(line, 2, "line 2, column 1");
}

#[test]
fn a_title_about_time_does_not_drop_a_column() {
    let line = "run --plant double-integrator --controller lqr --noise-file w.txt";
    Scratch::new().write("w.txt", "Time series of gusts\n0.1 0.5 0.2").fails(line, 2, "3 columns");
}
