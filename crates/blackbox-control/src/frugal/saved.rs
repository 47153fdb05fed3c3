//! A saved controller: one JSON object with its settings, its memory and a checksum of both.
//!
//! The names of the fields under `memory` are the format. Changing one needs a new format and a
//! migration; `tests/fixtures/controller-format-1.json` must always open.

use gpc::Settings;
use lds_core::{Dims, Error, Result, Weights, seeded};
use lds_dense::dense::row_major;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::flat::matrix;
use super::memory::Memory;
use super::timeline::MAX_LAGS;
use super::units::Range;
use super::{FrugalControl, FrugalSettings};

const KIND: &str = "frugal controller";
const FORMAT: u64 = 1;
/// Counts stay far enough below the end of `usize` to be added to and multiplied.
const MAX_COUNT: u64 = (usize::MAX >> 12) as u64;

#[derive(Serialize, Deserialize)]
struct StoredSettings {
    states: usize,
    inputs: usize,
    history: usize,
    /// By rows.
    q: Vec<f64>,
    r: Vec<f64>,
    noise_bound: Option<f64>,
    clip: Option<Vec<Range>>,
    target: Option<Vec<f64>>,
    learner: Option<Settings>,
}

fn refuse(cause: impl Into<String>) -> Error {
    Error::BadSave { cause: cause.into() }
}

fn checksum(settings: &Value, memory: &Value) -> String {
    format!("{:08x}", crc32fast::hash(format!("{settings}{memory}").as_bytes()))
}

impl StoredSettings {
    fn new(settings: &FrugalSettings) -> Self {
        Self {
            states: settings.weights.dims().states(),
            inputs: settings.weights.dims().inputs(),
            history: settings.history,
            q: row_major(settings.weights.q()),
            r: row_major(settings.weights.r()),
            noise_bound: settings.noise_bound,
            clip: settings.clip.as_ref().map(|_| settings.ranges()),
            target: settings.target.clone(),
            learner: settings.learner,
        }
    }

    fn open(self) -> Result<FrugalSettings> {
        let (n, m) = (self.states, self.inputs);
        let mut settings = FrugalSettings::new(Dims::new(n, m)?);
        if (self.q.len(), self.r.len()) != (n * n, m * m) {
            return Err(refuse(format!("its weights do not fit {n} states and {m} inputs")));
        }
        let open = |end: f64| if end.abs() == f64::MAX { end * f64::INFINITY } else { end };
        let ends = |range: Range| (open(range.low), open(range.high));
        settings.weights = Weights::new(matrix(&self.q, n), matrix(&self.r, m))?;
        settings.clip = self.clip.map(|clip| clip.into_iter().map(ends).collect());
        settings.history = self.history;
        settings.noise_bound = self.noise_bound;
        settings.target = self.target;
        settings.learner = self.learner;
        Ok(settings)
    }
}

/// Where `stored` differs in shape from what a new controller of its settings holds.
fn misfit(stored: &Value, expected: &Value, key: &str) -> Option<String> {
    let fits = match (stored, expected) {
        _ if ["layout", "dims", "size", "noise_bound"].contains(&key) => stored == expected,
        _ if key == "short" && stored["filter"]["order"] != expected["filter"]["order"] => false,
        _ if key == "order" => stored.as_u64().is_some_and(|order| order <= MAX_LAGS as u64),
        (Value::Object(stored), Value::Object(expected)) => {
            return expected.iter().find_map(|(key, expected)| match stored.get(key) {
                Some(stored) => misfit(stored, expected, key),
                None => Some(key.clone()),
            });
        }
        (Value::Array(stored), Value::Array(expected)) => {
            stored.len() == expected.len()
                && stored.iter().zip(expected).all(|(a, b)| misfit(a, b, "").is_none())
        }
        (Value::Number(_), Value::Number(_)) if key == "stream" => true,
        (Value::Number(stored), Value::Number(expected)) => {
            expected.is_f64() || stored.as_u64().is_some_and(|count| count <= MAX_COUNT)
        }
        _ => std::mem::discriminant(stored) == std::mem::discriminant(expected),
    };
    (!fits).then(|| key.to_owned())
}

/// JSON has no infinity or NaN. Only scratch space and scores of a lost run can hold one.
fn make_finite(value: &mut Value, expected: &Value) {
    match (value, expected) {
        (Value::Object(fields), _) => {
            fields.iter_mut().for_each(|(key, field)| make_finite(field, &expected[key]));
        }
        (Value::Array(items), Value::Array(expected)) => {
            items.iter_mut().zip(expected).for_each(|(item, expected)| make_finite(item, expected));
        }
        (value @ Value::Null, Value::Number(_)) => *value = json!(f64::MAX),
        _ => {}
    }
}

impl FrugalControl {
    /// Its settings and all that it has learnt, as versioned JSON text.
    ///
    /// A controller resumed from this gives the same controls as this one would have. The one
    /// exception is the learner's correction for a cost that is not quadratic, which is learnt anew.
    pub fn save(&self) -> String {
        let settings = json!(StoredSettings::new(&self.settings));
        let mut memory = json!(self.memory);
        if let Ok(new) = Memory::new(&self.settings, self.layout, seeded(0, 0)) {
            make_finite(&mut memory, &json!(new));
        }
        let saved = json!({
            "kind": KIND,
            "format": FORMAT,
            "version": env!("CARGO_PKG_VERSION"),
            "checksum": checksum(&settings, &memory),
            "settings": settings,
            "memory": memory,
        });
        format!("{saved}\n")
    }

    /// The controller that wrote this text. Any certificate in it is proved again.
    ///
    /// Text that is damaged, of a later format or of another kind gets [`Error::BadSave`].
    pub fn resume(text: &str) -> Result<Self> {
        let saved: Value = serde_json::from_str(text).map_err(|error| {
            let fault =
                if error.is_eof() { "it is cut short" } else { "it is damaged, or not JSON" };
            refuse(format!("{fault} (line {}, column {})", error.line(), error.column()))
        })?;
        if saved["kind"] != KIND {
            return Err(refuse(format!("it is not one: its \"kind\" is not \"{KIND}\"")));
        }
        if saved["format"] != FORMAT {
            return Err(refuse(match saved["format"].as_u64() {
                Some(format) => format!("it has format {format}, and this version reads format 1"),
                None => "it is damaged: its \"format\" is not a whole number".into(),
            }));
        }
        if saved["checksum"] != checksum(&saved["settings"], &saved["memory"]) {
            return Err(refuse("it is damaged: its checksum does not match its contents"));
        }

        let damaged = |part: &str| refuse(format!("it is damaged: its \"{part}\" is malformed"));
        let stored = StoredSettings::deserialize(&saved["settings"]);
        let settings = stored.map_err(|_| damaged("settings"))?.open()?;
        let layout = settings.layout()?;
        // The text must be able to hold a controller of this size before one is built to compare.
        if text.len() < layout.width().pow(2) {
            return Err(damaged("memory"));
        }
        let expected = json!(Memory::new(&settings, layout, seeded(0, 0))?);
        if let Some(key) = misfit(&saved["memory"], &expected, "memory") {
            return Err(damaged(&key));
        }
        let mut memory = Memory::deserialize(&saved["memory"]).map_err(|_| damaged("memory"))?;
        if !memory.pilot.timeline().is_consistent() {
            return Err(damaged("timeline"));
        }
        if let Some(fallback) = &mut memory.fallback {
            let unproved = |error| refuse(format!("its certificate does not hold: {error}"));
            fallback.reopen(layout.dims()?).map_err(unproved)?;
        }
        Ok(Self::assemble(settings, layout, memory))
    }
}
