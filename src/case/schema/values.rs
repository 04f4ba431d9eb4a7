//! Kinds of value that the tables share.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Stands for a number above 0 in the schema.
#[derive(JsonSchema)]
#[schemars(extend("type" = "number", "exclusiveMinimum" = 0), description = "")]
#[serde(transparent)]
#[expect(dead_code, reason = "only its schema is used")]
pub(super) struct Positive(f64);

/// The words for the variants of an enum of `setup`.
macro_rules! words {
    ($name:ident for $target:ident { $($word:literal => $variant:ident),+ }) => {
        #[derive(Clone, Copy, Deserialize, Serialize, JsonSchema)]
        pub enum $name {
            $(#[serde(rename = $word)] $variant),+
        }

        impl From<$name> for crate::case::$target {
            fn from(word: $name) -> Self {
                match word {
                    $($name::$variant => Self::$variant),+
                }
            }
        }
    };
}

words!(BoundaryWord for Boundary {
    "periodic" => Periodic, "wall" => Wall, "slip" => Slip, "open" => Open
});
words!(FormulationWord for Formulation { "refined" => Refined, "paper" => Paper });
words!(SchemeWord for Scheme { "decoupled" => Decoupled, "coupled" => Coupled });
words!(MethodWord for Method { "cn" => CrankNicolson, "bdf2" => Bdf2 });
words!(BounceWord for Bounce { "none" => None, "mirror" => Mirror, "random" => Random });

#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum NumberOrText {
    Number(f64),
    Text(String),
}
