//! The macros that a job is written with.

/// Declares a request: public fields with their defaults, a setter for each, and which of the
/// options `method`, `max_iters` and `start` it `takes`.
macro_rules! request {
    ($(#[$doc:meta])* pub struct $name:ident $(takes $takes:tt)? {
        $($(#[$about:meta])* $field:ident: $type:ty $(= $default:expr)?,)*
    }) => {
        $(#[$doc])*
        #[derive(Debug, Clone)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$about])* pub $field: $type,)*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: request!(@or $($default)?),)* }
            }
        }

        impl $name {
            $(
                /// Which of the options `method`, `max_iters` and `start` have an effect.
                pub const TAKES: &[&str] = &$takes;
            )?
            $(
                #[doc = concat!("Sets the field `", stringify!($field), "`.")]
                pub fn $field(mut self, value: impl Into<$type>) -> Self {
                    self.$field = value.into();
                    self
                }
            )*
        }
    };
    (@or) => { Default::default() };
    (@or $default:expr) => { $default };
}

/// Evaluates `body` with `T` as the element type that a `Dtype` names.
#[doc(hidden)]
#[macro_export]
macro_rules! with_dtype {
    ($dtype:expr, $T:ident => $body:expr) => {
        $crate::with_dtype!(@each $dtype, $T, $body,
            F32: f32, F64: f64, C32: tenrail::Complex32, C64: tenrail::Complex64)
    };
    (@each $dtype:expr, $T:ident, $body:expr, $($variant:ident: $element:ty),+) => {
        match $dtype {
            $(tenrail::Dtype::$variant => {
                type $T = $element;
                $body
            })+
        }
    };
}

/// Returns `Error::$kind(format!(…))` unless the condition holds.
macro_rules! require {
    ($condition:expr, $kind:ident, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Error::$kind(format!($($message)+)));
        }
    }};
}

/// An iterative method of the library with the seed, the control and the limit of the options.
macro_rules! iterating {
    ($method:expr, $options:expr) => {{
        let method = $method.seed($options.seed).control($options.control.clone());
        $crate::options::set(method, $options.max_iters, |method, count| method.max_iters(count))
    }};
}

/// A solver of one of the library's families, for the tolerance and the caps of the options.
macro_rules! aimed {
    ($family:ident, $options:expr) => {{
        let solver = $options.tol.map_or_else(|| $family::at_rank(1), $family::new);
        if $options.rank.is_empty() { solver } else { solver.max_ranks(&$options.rank) }
    }};
}

/// Evaluates `body` with `x` as the `Held` of some data, in its own element type `T`.
macro_rules! each {
    ($data:expr, $x:ident: $T:ident => $body:expr) => {
        with_dtype!($data.dtype(), $T => {
            let $x = $data.own::<$T>();
            $body
        })
    };
}

/// Declares the values of an option, each with its name. The first is the default, if there is one.
macro_rules! choices {
    ($type:ident: $($variant:ident $name:literal),+) => {
        #[derive(Clone, Copy, PartialEq)]
        enum $type { $($variant),+ }

        impl $type {
            const NAMES: &[(&str, Self)] = &[$(($name, Self::$variant)),+];
        }
    };
}
