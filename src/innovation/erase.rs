//! Type erasure for the two kinds of family.

/// Declares `twin::Erased`, the object-safe twin of `Innovation` and one of its subtraits, and
/// implements both traits for the erased type by forwarding through it. The `members` are the methods
/// that give other members of the family, in a `Vec` or a `Result`. `kin` tells whether laws of two
/// different types are of one family after all.
macro_rules! erase {
    (
        $erased:ident: $kind:ident of $value:ty;
        Innovation { $($base:ident($($base_arg:ident: $base_in:ty),*) -> $base_out:ty;)* }
        subtrait { $($method:ident($($method_arg:ident: $method_in:ty),*) -> $method_out:ty;)* }
        members { $($member:ident($($member_arg:ident: $member_in:ty),*) -> $holder:ident;)* }
        $(kin: $kin:path;)?
    ) => {
        mod twin {
            use super::*;

            pub(super) trait Erased: Any + Debug + Send + Sync {
                $(fn $base(&self $(, $base_arg: $base_in)*) -> $base_out;)*
                $(fn $method(&self $(, $method_arg: $method_in)*) -> $method_out;)*
                $(fn $member(&self $(, $member_arg: $member_in)*) -> $holder<Law>;)*
                fn with_values(&self, values: &[f64]) -> Result<Law>;
                fn is_same_family(&self, other: &dyn Any) -> bool;
                fn draw(&self, rng: &mut dyn Rng) -> $value;
            }

            impl<F: $kind> Erased for F {
                $(fn $base(&self $(, $base_arg: $base_in)*) -> $base_out {
                    Innovation::$base(self $(, $base_arg)*)
                })*
                $(fn $method(&self $(, $method_arg: $method_in)*) -> $method_out {
                    $kind::$method(self $(, $method_arg)*)
                })*
                $(fn $member(&self $(, $member_arg: $member_in)*) -> $holder<Law> {
                    erase!(@map $holder, $kind::$member(self $(, $member_arg)*), |law| Arc::new(law) as Law)
                })*

                fn with_values(&self, values: &[f64]) -> Result<Law> {
                    Ok(Arc::new(Innovation::with_values(self, values)?))
                }

                fn is_same_family(&self, other: &dyn Any) -> bool {
                    other.downcast_ref().is_some_and(|other| Innovation::is_same_family(self, other))
                }

                fn draw(&self, rng: &mut dyn Rng) -> $value {
                    self.sample(rng)
                }
            }
        }

        impl Innovation for $erased {
            type Value = $value;

            $(fn $base(&self $(, $base_arg: $base_in)*) -> $base_out {
                self.law.$base($($base_arg),*)
            })*

            fn with_values(&self, values: &[f64]) -> Result<Self> {
                Ok(self.sibling(self.law.with_values(values)?))
            }

            fn is_same_family(&self, other: &Self) -> bool {
                self.law.is_same_family(&*other.law) $(|| $kin(self, other))?
            }
        }

        /// Equal laws are of the same family, with the same values.
        impl PartialEq for $erased {
            fn eq(&self, other: &Self) -> bool {
                Innovation::is_same_family(self, other) && self.values() == other.values()
            }
        }

        impl $kind for $erased {
            $(fn $method(&self $(, $method_arg: $method_in)*) -> $method_out {
                self.law.$method($($method_arg),*)
            })*
            $(fn $member(&self $(, $member_arg: $member_in)*) -> $holder<Self> {
                erase!(@map $holder, self.law.$member($($member_arg),*), |law| self.sibling(law))
            })*
        }
    };
    (@map Vec, $members:expr, $convert:expr) => {
        $members.into_iter().map($convert).collect()
    };
    (@map Result, $member:expr, $convert:expr) => {
        $member.map($convert)
    };
}
