//! Files as people save them. NumPy and SciPy wrote the binary fixtures, from the plant below.

use rstest::rstest;

use lds_core::{System, mat};
use regret_sim::{PlantSpec, SimResult};

use crate::harness::*;

fn expected() -> System {
    System::new(mat![[1.5, 1.], [0., -2.]], mat![[1.], [3.]]).unwrap()
}

fn load(name: &str, contents: impl AsRef<[u8]>) -> SimResult<PlantSpec> {
    let scratch = Scratch::new();
    PlantSpec::load(scratch.write(name, contents).path(name).to_str().unwrap())
}

fn load_pair(a: impl AsRef<[u8]>, b: &str) -> SimResult<System> {
    let scratch = Scratch::new();
    scratch.write("A.csv", a).write("B.csv", b);
    Ok(PlantSpec::load(&format!(
        "{},{}",
        scratch.path("A.csv").display(),
        scratch.path("B.csv").display()
    ))?
    .system)
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(fixture_path(name)).unwrap()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: SimResult<T>, cause: &str) {
    let error = outcome.unwrap_err();
    assert!(error.exit_code() == 2 && error.to_string().contains(cause), "{error}");
}

#[rstest]
#[case::plain(|text: &str| text.into())]
#[case::marked(|text: &str| format!("\u{feff}{text}").into())]
#[case::marked_utf16(|text: &str| utf16(&format!("\u{feff}{text}"), u16::to_le_bytes))]
#[case::big_endian(|text: &str| utf16(text, u16::to_be_bytes))]
#[case::bare_returns(|text: &str| text.replace('\n', "\r").into())]
fn text_in_any_dress(
    #[case] dress: fn(&str) -> Vec<u8>,
    #[values(
        ("p.json", "{\"a\": [[1.5, 1], [0, -2]],\r\n \"b\": [1, 3], \"dt\": null}"),
        ("p.txt", "# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n 1.5 1\n 0 -2\n\n\
                   # name: B\n# type: matrix\n# rows: 2\n# columns: 1\n 1\n 3\n")
    )]
    file: (&str, &str),
) {
    assert_eq!(load(file.0, dress(file.1)).unwrap().system, expected());
}

#[test]
fn a_code_page_and_flat_vectors() {
    assert_eq!(
        load("p.toml", b"name = 'caf\xe9'\nA = [[1.5, 1], [0, -2]]\nB = [[1, 3]]").unwrap().system,
        expected()
    );
    let flat = load("p.json", r#"{"A": [[1, 0.1], [0, 1]], "B": [0, 1], "R": 1}"#).unwrap();
    let gain = lds_core::solve_riccati(&flat.system, &flat.weights).unwrap().gain;
    assert!((gain + mat![[0.589088171379, 0.711883943480]]).norm_max() < 1e-11);
    let held = load("p.toml", "A = -1\nB = [2, 4]\ncontinuous = true\ndt = 0.5").unwrap().system;
    assert!((held.b() - mat![[2., 4.]] * (1.0 - (-0.5f64).exp())).norm_max() < 1e-15);
}

#[rstest]
#[case::did_you_mean_continuous(
    r#"{"A": 1, "B": 1, "continous": true}"#,
    "did you mean \"continuous\""
)]
#[case::a_is_given_twice(r#"{"A": 1, "B": 1, "A": 2}"#, "A is given twice")]
#[case::row_of_a_has(r#"{"A": [[1, 2], [3]], "B": [1, 1]}"#, "row 2 of A has 1 entries")]
#[case::b_is_but_must(r#"{"A": [[1, 2], [3, 4]], "B": [1, 1, 1]}"#, "B is 3×1, but must be 2×1")]
#[case::nan_in_line(r#"{"A": [[NaN]], "B": 1}"#, "NaN in line 1")]
#[case::null_in_row_column(r#"{"A": [[null]], "B": 1}"#, "null in row 1, column 1")]
#[case::q_must_be_positive(r#"{"A": 1, "B": 1, "Q": -1}"#, "Q must be positive semidefinite")]
#[case::needs_dt(r#"{"A": 1, "B": 1, "continuous": true}"#, "needs dt")]
#[case::format(r#"{"A": 1, "B": 1, "format": 2}"#, "format 2")]
#[case::a_is_empty(r#"{"A": [], "B": 1}"#, "A is empty")]
#[case::a_must_be_finite("A = nan\nB = 1", "A must be finite")]
#[case::no_matrix_b("A = 1", "no matrix B")]
#[case::is_empty("", "empty")]
fn faulty_documents_name_their_fault(#[case] text: &str, #[case] cause: &str) {
    assert_refused(load("plant", text), cause);
}

#[rstest]
#[case::plain("1.5,1\n0,-2\n", "1\n3")]
#[case::trailing_commas("1.5, 1,\r\n\r\n0, −2,\r\n,,\r\n", "1,3")]
#[case::titled("Plant 7 of 2024;\nx1;x2\n1,5;1\n0;-2", "u\n1,0\n3,0")]
#[case::quoted_semicolons("sep=;\n\"1,5\";\"1\"\n\"0\";\"-2\"", "1;3")]
#[case::quoted_commas("\"1,5\",1\n0,-2", "1\n3")]
#[case::matlab("% saved by MATLAB\n   1.5D+00   1.0e0\n   0   -2\n", " 1 3")]
#[case::tabs("1,5\t1\n0\t-2", "1\n3")]
#[case::spaces("1,5 1\n0,0 -2,0", "1\n3")]
#[case::pandas_index(",0,1\n0,1.5,1.0\n1,0.0,-2.0", ",0\n0,1\n1,3")]
#[case::pandas_header("0,1\n1.5,1.0\n0.0,-2.0", "0\n1\n3")]
#[case::labelled(",x,v\nx,1.5,1\nv,0,-2", "x,1\nv,3")]
fn tables_in_any_dress(#[case] a: &str, #[case] b: &str) {
    assert_eq!(load_pair(a, b).unwrap(), expected(), "{a:?}");
}

#[test]
fn tables_whose_reading_depends_on_their_twin() {
    assert_eq!(
        load_pair(utf16("\u{feff}1.5\t1\r\n0\t-2\r\n", u16::to_le_bytes), "1\n3").unwrap(),
        expected()
    );
    assert_eq!(load_pair("1.5,1.0\n0,2", "1\n3").unwrap().a(), mat![[1.5, 1.], [0., 2.]]);
    assert_eq!(load_pair("1,0\n0,1", "0,1\n1,0").unwrap().b(), mat![[0., 1.], [1., 0.]]);
    assert_refused(load_pair("1,0\n0,1", "1,1\n(2),1"), "line 2, column 1");
    assert_eq!(load_pair("1,5", "0,5").unwrap(), System::new(mat![[1.5]], mat![[0.5]]).unwrap());
}

#[rstest]
#[case::line_column("1.5,l\n0,-2", "line 1, column 2")]
#[case::line_column("l.5,1\n0,-2", "line 1, column 1")]
#[case::line_has_cells("1.5,1\n0", "line 2 has 1 cells")]
#[case::not_a_finite_number("1.5,nan\n0,-2", "not a finite number")]
#[case::use_one_mark("1,5;1.0\n0;2", "use one mark")]
#[case::decimals_or_thousands("1,500\t1\n0\t2", "decimals or thousands")]
#[case::no_numbers("x,y\n", "no numbers")]
fn doubtful_tables_are_not_guessed_at(#[case] a: &str, #[case] cause: &str) {
    assert_refused(load_pair(a, "1\n3"), cause);
}

#[test]
fn noise_tables_in_any_dress() {
    let scratch = Scratch::new();
    let cost = |plant: &str, text: &str| {
        scratch
            .write("w.csv", text)
            .json(&format!("run --plant {plant} --controller lqr --noise-file w.csv"))["log10_cost"]
            .clone()
    };
    assert_eq!(cost("scalar", "w\r\n0,5\r\n\r\n-0,25\r\n0\r\n"), cost("scalar", "0.5\n-0.25\n0"));
    assert_eq!(
        cost("double-integrator", "t;w1;w2\n1;0;1\n2;0,5;0\n3;0;0"),
        cost("double-integrator", "0,1\n0.5,0\n0,0")
    );
    scratch.fails(
        "run --plant maglev --noise-file w.csv",
        2,
        "2 columns, but the plant has 3 states",
    );
}

#[rstest]
#[case::missing("n/a")]
#[case::error_mark("#DIV/0!")]
#[case::prose("about 0.5")]
#[case::wide_digits("０．５")]
#[case::brackets("(0.5)")]
#[case::shuffled("v2,v1")]
fn a_damaged_first_row_is_not_taken_for_a_header(#[case] damaged: &str) {
    let text = format!("{damaged}\n{}", if damaged.contains(',') { "0,0" } else { "0.5" });
    let plant = if damaged.contains(',') { "double-integrator" } else { "scalar" };
    Scratch::new().write("w.csv", text).fails(
        &format!("run --plant {plant} --noise-file w.csv"),
        2,
        "line 1",
    );
}

#[rstest]
#[case::npz("plain.npz", 0)]
#[case::awkward_npz("awkward.npz", 1)]
#[case::v5("v5.mat", 0)]
#[case::v7("v7.mat", 1)]
fn numpy_and_matlab_files(#[case] name: &str, #[case] notes: usize) {
    let plant = load(name, fixture(name)).unwrap();
    assert_eq!(
        (plant.system, plant.weights.q().to_owned(), plant.notes.len()),
        (expected(), mat![[2., 0.], [0., 1.]], notes)
    );
}

#[test]
fn complex_numbers_and_hdf5_are_refused() {
    assert_refused(load("p.npz", fixture("complex.npz")), "A must be real numbers, but is complex");
    assert_refused(load("p.mat", "MATLAB 7.3 MAT-file, Platform: GLNXA64"), "'-v7'");
}

#[rstest]
fn a_damaged_binary_file_is_read_or_refused_and_never_panics(
    #[values("awkward.npz", "v5.mat", "v7.mat")] name: &str,
) {
    let whole = fixture(name);
    assert!(load(name, &whole[..whole.len() - 9]).is_err());
    for at in 0..whole.len() {
        let mut damaged = whole.clone();
        damaged[at] ^= 0xa5;
        assert!(load(name, damaged).err().is_none_or(|error| error.exit_code() == 2));
    }
}
