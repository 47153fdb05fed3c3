//! Either method's rule, as a value that can be stored.

use crate::descent::Gpc;
use crate::newton::DrcOns;
use crate::rule::Rule;

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum AnyRule {
    Gpc(Gpc),
    DrcOns(DrcOns),
}

impl AnyRule {
    #[inline]
    pub(crate) fn get(&mut self) -> &mut dyn Rule {
        match self {
            Self::Gpc(Gpc::Truncated(rule)) => rule.as_mut(),
            Self::Gpc(Gpc::Recursive(rule)) => rule.as_mut(),
            Self::DrcOns(DrcOns::Truncated(rule)) => rule.as_mut(),
            Self::DrcOns(DrcOns::Recursive(rule)) => rule.as_mut(),
        }
    }
}
