//! Either method's rule, as a value that can be stored.

use crate::descent::Gpc;
use crate::newton::SemiOns;
use crate::rule::Rule;

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum AnyRule {
    Gpc(Gpc),
    DrcOns(Box<SemiOns>),
}

impl AnyRule {
    #[inline]
    pub(crate) fn get(&mut self) -> &mut dyn Rule {
        match self {
            Self::Gpc(Gpc::Truncated(rule)) => rule.as_mut(),
            Self::Gpc(Gpc::Recursive(rule)) => rule.as_mut(),
            Self::DrcOns(rule) => rule.as_mut(),
        }
    }
}
