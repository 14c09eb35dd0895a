//! Reruns the simulations and analyses of five papers, and prints each printed figure beside ours.
//! `README.md` cites the papers and sums up the outcome.
//!
//! ```text
//! cargo run --release --example replicate [-- part of a study's name]
//! ```
//!
//! The studies named `restricted_…` need series that may not be passed on. They read them from the folder
//! in `SKEWCAST_DATA`; `README.md` says which files, and where to get them.

mod arma;
mod bondon;
mod estimators;
mod figures;
mod moments;
mod neethling;
mod non_negative;
mod sources;
mod unit_roots;
mod volatility;

use std::process::ExitCode;

use figures::Figures;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;
type Study = fn(&mut Figures) -> Outcome;

/// Lists the studies, and makes a test of each.
macro_rules! studies {
    ($($(#[$attribute:meta])* $name:ident => $study:path,)*) => {
        const STUDIES: &[(&str, Study)] = &[$((stringify!($name), $study),)*];

        $(
            #[test]
            $(#[$attribute])*
            fn $name() -> Outcome {
                let mut figures = Figures::default();
                $study(&mut figures)?;
                assert!(figures.checked() > 0 && figures.missed() == 0, "{figures}");
                Ok(())
            }
        )*
    };
}

studies! {
    #[ignore = "needs SKEWCAST_DATA"] restricted_bondon_table_1 => bondon::table_1,
    bondon_moment_estimators => bondon::moment_estimators,
    bondon_variances => bondon::variances,
    neethling_table_1 => neethling::table_1,
    neethling_table_2 => neethling::table_2,
    neethling_table_3 => neethling::table_3,
    neethling_simulation_4 => neethling::simulation_4,
    #[ignore = "needs SKEWCAST_DATA"] restricted_neethling_tables_4_and_5 => neethling::viscosity,
    #[ignore = "needs SKEWCAST_DATA"] restricted_neethling_table_5_normal => neethling::viscosity_normal,
    neethling_tables_4_and_6 => neethling::residents,
    #[ignore = "needs SKEWCAST_DATA"] restricted_neethling_tables_4_and_7 => neethling::insolvencies,
    neethling_unit_roots => unit_roots::residents,
    #[ignore = "needs SKEWCAST_DATA"] restricted_neethling_unit_roots => unit_roots::insolvencies,
    #[ignore = "a long simulation"] non_negative_table_1 => non_negative::table_1,
    non_negative_tables_2_and_3 => non_negative::tables_2_and_3,
    non_negative_tables_5_and_6 => non_negative::lake_huron,
    non_negative_table_7 => non_negative::table_7,
    #[ignore = "a long simulation"] moments_table_1_by_moments => estimators::moments,
    #[ignore = "a long simulation"] moments_table_1_by_ml => estimators::maximum_likelihood,
    #[ignore = "a long simulation"] moments_table_1_by_modified_ml => estimators::modified_ml,
    #[ignore = "a long simulation"] moments_table_2 => moments::table_2,
    #[ignore = "a long simulation"] moments_table_3 => moments::table_3,
    #[ignore = "a long simulation"] moments_table_4 => moments::table_4,
    moments_table_8 => moments::table_8,
    moments_table_9 => moments::table_9,
    #[ignore = "needs SKEWCAST_DATA"] restricted_moments_tables_5_to_11 => volatility::study,
    #[ignore = "a long simulation"] arma_tables_1_to_7 => arma::simulations,
    #[ignore = "needs SKEWCAST_DATA"] restricted_arma_tables_8_to_10 => arma::unemployment,
    #[ignore = "needs SKEWCAST_DATA"] restricted_arma_unit_root => unit_roots::unemployment,
}

fn main() -> ExitCode {
    let wanted = std::env::args().nth(1).unwrap_or_default();
    let (mut run, mut failed) = (0, 0);
    for (name, study) in STUDIES.iter().filter(|(name, _)| name.contains(&wanted)) {
        run += 1;
        println!("\n{name}");
        if name.starts_with("restricted") && std::env::var_os(sources::FOLDER).is_none() {
            println!("not run: it needs {}", sources::FOLDER);
            continue;
        }
        let mut figures = Figures::default();
        let outcome = study(&mut figures);
        print!("{figures}");
        if let Err(error) = &outcome {
            println!("stopped: {error}");
        }
        failed += usize::from(outcome.is_err() || figures.missed() > 0);
    }
    println!("\n{failed} of {run} studies missed");
    ExitCode::from(u8::from(failed > 0 || run == 0))
}
