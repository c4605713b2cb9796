//! Options that have names, in settings and in stored records.

/// Defines an enum whose variants have names, with `NAMES`, `name`, and its stored form.
macro_rules! named {
    ($(#[$meta:meta])* $kind:ident { $($(#[$doc:meta])* $variant:ident = $name:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $kind {
            $($(#[$doc])* $variant,)+
        }

        impl $kind {
            /// Every option, with its name.
            pub const NAMES: &'static [(&'static str, Self)] = &[$(($name, Self::$variant)),+];

            /// The option's name.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }

        impl tenrail_core::Field for $kind {
            fn to_value(&self) -> tenrail_core::Value {
                tenrail_core::Value::Text(self.name().to_owned())
            }

            fn from_value(value: &tenrail_core::Value) -> tenrail_core::Result<Self> {
                tenrail_core::named_option(Self::NAMES, &String::from_value(value)?)
            }
        }
    };
}

pub(crate) use named;
