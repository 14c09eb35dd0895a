//! Each country's rules. A holiday keeps one name through its changes, so that its effect is learnt from all its years.

use super::country::Country;
use super::rule::Weekend::{AfterEither, AfterSunday, Lapses, Monday, Nearest};
use super::rule::{Rule, When, after_easter, decreed, first, fixed, listed, lunar, monday, rule, solar};
use crate::calendar::days::Weekday::{self, Friday, Saturday, Sunday, Thursday, Wednesday};
use crate::calendar::days::{day_of, on_or_after, weekday};

const NEW_YEAR: Rule = fixed("New Year's Day", 1, 1);
const EPIPHANY: Rule = fixed("Epiphany", 1, 6);
const MAUNDY_THURSDAY: Rule = after_easter("Maundy Thursday", -3);
const GOOD_FRIDAY: Rule = after_easter("Good Friday", -2);
const EASTER: Rule = after_easter("Easter Sunday", 0);
const EASTER_MONDAY: Rule = after_easter("Easter Monday", 1);
const LABOUR: Rule = fixed("Labour Day", 5, 1);
const ASCENSION: Rule = after_easter("Ascension Day", 39);
const PENTECOST: Rule = after_easter("Pentecost", 49);
const WHIT_MONDAY: Rule = after_easter("Whit Monday", 50);
const CORPUS_CHRISTI: Rule = after_easter("Corpus Christi", 60);
const MIDSUMMER: Rule = first("Midsummer Day", Saturday, 6, 20);
const ASSUMPTION: Rule = fixed("Assumption", 8, 15);
const ALL_SAINTS: Rule = fixed("All Saints' Day", 11, 1);
const ALL_SAINTS_SATURDAY: Rule = first("All Saints' Day", Saturday, 10, 31);
const ARMISTICE: Rule = fixed("Armistice Day", 11, 11);
const CONCEPTION: Rule = fixed("Immaculate Conception", 12, 8);
const CHRISTMAS_EVE: Rule = fixed("Christmas Eve", 12, 24);
const CHRISTMAS: Rule = fixed("Christmas Day", 12, 25);
const SECOND_CHRISTMAS: Rule = fixed("Second Day of Christmas", 12, 26);
const BOXING: Rule = fixed("Boxing Day", 12, 26);
const STEPHEN: Rule = fixed("Saint Stephen's Day", 12, 26);

/// Hours ahead of UTC.
const BEIJING: f64 = 8.0;
const SEOUL: f64 = 9.0;
const TOKYO: f64 = 9.0;

/// 27 April, and before 2014 the 30th; the day before if that is a Sunday.
fn kings_day(year: i32) -> i32 {
    let day = day_of(year, 4, if year < 2014 { 30 } else { 27 });
    day - i32::from(weekday(day) == Sunday as u8)
}

/// The first Monday of February, or its first day if that is a Friday.
fn saint_brigids_day(year: i32) -> i32 {
    let day = day_of(year, 2, 1);
    if weekday(day) == Friday as u8 { day } else { on_or_after(day, Weekday::Monday) }
}

const fn country(code: &'static str, rules: &'static [Rule]) -> Country {
    Country { code, rules, makes_up_overlaps: false }
}

#[rustfmt::skip]
pub(super) static COUNTRIES: [Country; 26] = [
    country("AT", &[
        NEW_YEAR, EPIPHANY, EASTER_MONDAY, LABOUR, ASCENSION, WHIT_MONDAY, CORPUS_CHRISTI, ASSUMPTION,
        fixed("National Day", 10, 26), ALL_SAINTS, CONCEPTION, CHRISTMAS, STEPHEN,
    ]),
    country("AU", &[
        NEW_YEAR, fixed("Australia Day", 1, 26), GOOD_FRIDAY, EASTER_MONDAY, fixed("Anzac Day", 4, 25), CHRISTMAS, BOXING,
        decreed(&[20220922]),
    ]),
    country("BE", &[
        NEW_YEAR, EASTER, EASTER_MONDAY, LABOUR, ASCENSION, PENTECOST, WHIT_MONDAY, fixed("National Day", 7, 21),
        ASSUMPTION, ALL_SAINTS, ARMISTICE, CHRISTMAS,
    ]),
    country("BR", &[
        NEW_YEAR, GOOD_FRIDAY, fixed("Tiradentes", 4, 21), LABOUR, fixed("Independence Day", 9, 7),
        fixed("Our Lady of Aparecida", 10, 12).since(1980), fixed("All Souls' Day", 11, 2), fixed("Republic Day", 11, 15),
        fixed("Black Awareness Day", 11, 20).since(2024), CHRISTMAS,
    ]),
    country("CA", &[
        NEW_YEAR.weekend(AfterEither), GOOD_FRIDAY, fixed("Canada Day", 7, 1), monday("Labour Day", 9, 1),
        CHRISTMAS.weekend(AfterEither),
    ]),
    country("CN", &[
        NEW_YEAR.weekend_since(2000, AfterEither),
        lunar("Spring Festival", 1, 0, BEIJING).since(2008).until(2013).weekend(AfterEither),
        lunar("Spring Festival", 1, 0, BEIJING).since(2025).weekend(AfterEither),
        lunar("Spring Festival", 1, 1, BEIJING).weekend_since(2000, AfterEither),
        lunar("Spring Festival", 1, 2, BEIJING).weekend_since(2000, AfterEither),
        lunar("Spring Festival", 1, 3, BEIJING).until(2007).weekend_since(2000, AfterEither),
        lunar("Spring Festival", 1, 3, BEIJING).since(2014).weekend(AfterEither),
        solar("Qingming Festival", 15.0, BEIJING).since(2008).weekend(AfterEither),
        LABOUR.weekend_since(2000, AfterEither),
        fixed("Labour Day", 5, 2).since(2000).until(2007).weekend(AfterEither),
        fixed("Labour Day", 5, 2).since(2025).weekend(AfterEither),
        fixed("Labour Day", 5, 3).since(2000).until(2007).weekend(AfterEither),
        lunar("Dragon Boat Festival", 5, 5, BEIJING).since(2008).except(&[2012]).weekend(AfterEither),
        listed("Dragon Boat Festival", &[20120622, 20120623]),
        lunar("Mid-Autumn Festival", 8, 15, BEIJING).since(2008).except(&[2015]).weekend(AfterEither),
        listed("Mid-Autumn Festival", &[20150927, 20151006, 20201006]),
        fixed("National Day", 10, 1).weekend_since(2000, AfterEither),
        fixed("National Day", 10, 2).weekend_since(2000, AfterEither),
        fixed("National Day", 10, 3).since(1999).weekend_since(2000, AfterEither),
        decreed(&[20150903, 20200130, 20200131, 20200201, 20200202]),
    ]),
    country("CO", &[
        NEW_YEAR, monday("Epiphany", 1, 6), monday("Saint Joseph's Day", 3, 19), MAUNDY_THURSDAY, GOOD_FRIDAY, LABOUR,
        after_easter("Ascension Day", 43), after_easter("Corpus Christi", 64), after_easter("Sacred Heart", 71),
        monday("Saints Peter and Paul", 6, 29), monday("Our Lady of Chiquinquirá", 7, 9).since(2026),
        fixed("Independence Day", 7, 20), fixed("Battle of Boyacá", 8, 7), monday("Assumption", 8, 15),
        monday("Columbus Day", 10, 12), monday("All Saints' Day", 11, 1), monday("Independence of Cartagena", 11, 11),
        CONCEPTION, CHRISTMAS,
    ]),
    country("CZ", &[
        NEW_YEAR, GOOD_FRIDAY.since(2016), EASTER_MONDAY, LABOUR, fixed("Victory Day", 5, 8).since(1992),
        fixed("Saints Cyril and Methodius", 7, 5).since(1990), fixed("Jan Hus Day", 7, 6).since(1990),
        fixed("Statehood Day", 9, 28).since(2000), fixed("Independence Day", 10, 28),
        fixed("Freedom and Democracy Day", 11, 17).since(1990), CHRISTMAS_EVE.since(1990), CHRISTMAS, SECOND_CHRISTMAS,
    ]),
    country("DE", &[
        NEW_YEAR, GOOD_FRIDAY, EASTER_MONDAY, LABOUR, ASCENSION, WHIT_MONDAY, fixed("German Unity Day", 10, 3).since(1990),
        first("Day of Repentance", Wednesday, 11, 16).until(1994), CHRISTMAS, SECOND_CHRISTMAS, decreed(&[20171031]),
    ]),
    country("DK", &[
        NEW_YEAR, MAUNDY_THURSDAY, GOOD_FRIDAY, EASTER, EASTER_MONDAY, after_easter("Great Prayer Day", 26).until(2023),
        ASCENSION, PENTECOST, WHIT_MONDAY, CHRISTMAS, SECOND_CHRISTMAS,
    ]),
    country("ES", &[
        NEW_YEAR.weekend(Lapses), EPIPHANY.weekend(Lapses), GOOD_FRIDAY, LABOUR.weekend(Lapses), ASSUMPTION.weekend(Lapses),
        fixed("National Day", 10, 12).weekend(Lapses), ALL_SAINTS.weekend(Lapses),
        fixed("Constitution Day", 12, 6).since(1983).weekend(Lapses), CONCEPTION.weekend(Lapses), CHRISTMAS.weekend(Lapses),
    ]),
    country("FI", &[
        NEW_YEAR, EPIPHANY, GOOD_FRIDAY, EASTER, EASTER_MONDAY, fixed("May Day", 5, 1), ASCENSION, PENTECOST,
        first("Midsummer Eve", Friday, 6, 19), MIDSUMMER, ALL_SAINTS_SATURDAY, fixed("Independence Day", 12, 6),
        CHRISTMAS_EVE, CHRISTMAS, SECOND_CHRISTMAS,
    ]),
    country("FR", &[
        NEW_YEAR, EASTER_MONDAY, LABOUR, fixed("Victory Day", 5, 8).since(1982), ASCENSION,
        WHIT_MONDAY.except(&[2005, 2006, 2007]), fixed("National Day", 7, 14), ASSUMPTION, ALL_SAINTS, ARMISTICE, CHRISTMAS,
    ]),
    country("GB", &[
        NEW_YEAR.since(1974).weekend(AfterEither), GOOD_FRIDAY, EASTER_MONDAY,
        monday("May Day", 5, 1).since(1978).except(&[1995, 2020]), listed("May Day", &[19950508, 20200508]),
        monday("Spring Bank Holiday", 5, 25).except(&[2002, 2012, 2022]),
        listed("Spring Bank Holiday", &[20020604, 20120604, 20220602]), monday("Summer Bank Holiday", 8, 25),
        CHRISTMAS.weekend(AfterEither), BOXING.weekend(AfterEither),
        decreed(&[19991231, 20020603, 20110429, 20120605, 20220603, 20220919, 20230508]),
    ]),
    country("IE", &[
        NEW_YEAR, rule("Saint Brigid's Day", When::Computed(saint_brigids_day)).since(2023),
        fixed("Saint Patrick's Day", 3, 17), EASTER_MONDAY, monday("May Day", 5, 1).since(1994),
        monday("June Holiday", 6, 1), monday("August Holiday", 8, 1), monday("October Holiday", 10, 25).since(1977),
        CHRISTMAS, STEPHEN, decreed(&[19991231, 20010914, 20220318]),
    ]),
    country("IT", &[
        NEW_YEAR, EPIPHANY, EASTER, EASTER_MONDAY, fixed("Liberation Day", 4, 25), LABOUR,
        first("Republic Day", Sunday, 6, 1).until(2000), fixed("Republic Day", 6, 2).since(2001), ASSUMPTION,
        fixed("Saint Francis' Day", 10, 4).since(2026), ALL_SAINTS, first("National Unity Day", Sunday, 11, 1), CONCEPTION,
        CHRISTMAS, STEPHEN, decreed(&[20110317]),
    ]),
    country("JP", &[
        NEW_YEAR.weekend_since(1973, AfterSunday),
        fixed("Coming of Age Day", 1, 15).until(1999).weekend_since(1974, AfterSunday),
        monday("Coming of Age Day", 1, 8).since(2000),
        fixed("Foundation Day", 2, 11).since(1967).weekend_since(1974, AfterSunday),
        fixed("Emperor's Birthday", 12, 23).since(1989).until(2018).weekend(AfterSunday),
        fixed("Emperor's Birthday", 2, 23).since(2020).weekend(AfterSunday),
        solar("Vernal Equinox Day", 0.0, TOKYO).weekend_since(1974, AfterSunday),
        fixed("Showa Day", 4, 29).weekend_since(1973, AfterSunday),
        fixed("Constitution Day", 5, 3).weekend_since(1973, AfterSunday),
        fixed("Greenery Day", 5, 4).since(2007).weekend(AfterSunday),
        fixed("Children's Day", 5, 5).weekend_since(1973, AfterSunday),
        fixed("Marine Day", 7, 20).since(1996).until(2002).weekend(AfterSunday),
        monday("Marine Day", 7, 15).since(2003).except(&[2020, 2021]), listed("Marine Day", &[20200723, 20210722]),
        fixed("Mountain Day", 8, 11).since(2016).except(&[2020, 2021]).weekend(AfterSunday),
        listed("Mountain Day", &[20200810, 20210808]).weekend(AfterSunday),
        fixed("Respect for the Aged Day", 9, 15).since(1966).until(2002).weekend_since(1973, AfterSunday),
        monday("Respect for the Aged Day", 9, 15).since(2003),
        solar("Autumnal Equinox Day", 180.0, TOKYO).weekend_since(1973, AfterSunday),
        fixed("Sports Day", 10, 10).since(1966).until(1999).weekend_since(1973, AfterSunday),
        monday("Sports Day", 10, 8).since(2000).except(&[2020, 2021]), listed("Sports Day", &[20200724, 20210723]),
        fixed("Culture Day", 11, 3).weekend_since(1973, AfterSunday),
        fixed("Labour Thanksgiving Day", 11, 23).weekend_since(1973, AfterSunday),
        rule("Citizens' Holiday", When::Between).since(1986), decreed(&[19901112, 19930609, 20190501, 20191022]),
    ]),
    Country { code: "KR", makes_up_overlaps: true, rules: &[
        NEW_YEAR, fixed("New Year's Day", 1, 2).until(1998),
        lunar("Seollal", 1, 0, SEOUL).since(1989).weekend_since(2014, AfterSunday),
        lunar("Seollal", 1, 1, SEOUL).since(1985).weekend_since(2014, AfterSunday),
        lunar("Seollal", 1, 2, SEOUL).since(1989).weekend_since(2014, AfterSunday),
        fixed("Independence Movement Day", 3, 1).weekend_since(2022, AfterEither), fixed("Arbor Day", 4, 5).until(2005),
        LABOUR.since(2026).weekend(AfterEither), fixed("Children's Day", 5, 5).since(1975).weekend_since(2014, AfterEither),
        lunar("Buddha's Birthday", 4, 8, SEOUL).since(1975).weekend_since(2023, AfterEither), fixed("Memorial Day", 6, 6),
        fixed("Constitution Day", 7, 17).until(2007), fixed("Constitution Day", 7, 17).since(2026).weekend(AfterEither),
        fixed("Liberation Day", 8, 15).weekend_since(2021, AfterEither),
        lunar("Chuseok", 8, 14, SEOUL).since(1989).weekend_since(2014, AfterSunday),
        lunar("Chuseok", 8, 15, SEOUL).weekend_since(2014, AfterSunday),
        lunar("Chuseok", 8, 16, SEOUL).since(1986).weekend_since(2014, AfterSunday),
        fixed("Foundation Day", 10, 3).weekend_since(2021, AfterEither),
        fixed("Hangul Day", 10, 9).until(1990), fixed("Hangul Day", 10, 9).since(2013).weekend_since(2021, AfterEither),
        CHRISTMAS.weekend_since(2023, AfterEither),
        first("Election Day", Wednesday, 4, 9).since(2008).every(4),
        listed("Election Day", &[
            20000413, 20020613, 20021219, 20040415, 20060531, 20071219, 20100602, 20121219, 20140604, 20170509, 20180613,
            20220309, 20220601, 20250603, 20260603, 20300327, 20300612, 20340531, 20350328,
        ]),
        decreed(&[20020701, 20150814, 20160506, 20171002, 20200817, 20231002, 20241001, 20250127]),
    ] },
    country("MX", &[
        NEW_YEAR, fixed("Constitution Day", 2, 5).until(2005), monday("Constitution Day", 2, 1).since(2006),
        fixed("Benito Juárez's Birthday", 3, 21).until(2006), monday("Benito Juárez's Birthday", 3, 15).since(2007), LABOUR,
        fixed("Independence Day", 9, 16), fixed("Revolution Day", 11, 20).until(2005),
        monday("Revolution Day", 11, 15).since(2006), fixed("Inauguration Day", 12, 1).since(1970).until(2018).every(6),
        fixed("Inauguration Day", 10, 1).since(2024).every(6), CHRISTMAS,
    ]),
    country("NL", &[
        NEW_YEAR, GOOD_FRIDAY, EASTER, EASTER_MONDAY, rule("King's Day", When::Computed(kings_day)),
        fixed("Liberation Day", 5, 5).since(1945).every(5), ASCENSION, PENTECOST, WHIT_MONDAY, CHRISTMAS, SECOND_CHRISTMAS,
    ]),
    country("NO", &[
        NEW_YEAR, MAUNDY_THURSDAY, GOOD_FRIDAY, EASTER, EASTER_MONDAY, LABOUR, fixed("Constitution Day", 5, 17), ASCENSION,
        PENTECOST, WHIT_MONDAY, CHRISTMAS, SECOND_CHRISTMAS,
    ]),
    country("PL", &[
        NEW_YEAR, EPIPHANY.since(2011), EASTER, EASTER_MONDAY, LABOUR, fixed("Constitution Day", 5, 3).since(1990), PENTECOST,
        CORPUS_CHRISTI, ASSUMPTION.since(1989), ALL_SAINTS, fixed("Independence Day", 11, 11).since(1989),
        CHRISTMAS_EVE.since(2025), CHRISTMAS, SECOND_CHRISTMAS, decreed(&[20181112]),
    ]),
    country("PT", &[
        NEW_YEAR, GOOD_FRIDAY, EASTER, fixed("Freedom Day", 4, 25).since(1975), LABOUR.since(1974),
        CORPUS_CHRISTI.except(&[2013, 2014, 2015]), fixed("Portugal Day", 6, 10), ASSUMPTION,
        fixed("Republic Day", 10, 5).except(&[2013, 2014, 2015]), ALL_SAINTS.except(&[2013, 2014, 2015]),
        fixed("Restoration of Independence", 12, 1).except(&[2013, 2014, 2015]), CONCEPTION, CHRISTMAS,
    ]),
    country("SE", &[
        NEW_YEAR, EPIPHANY, GOOD_FRIDAY, EASTER, EASTER_MONDAY, fixed("May Day", 5, 1), ASCENSION, PENTECOST,
        WHIT_MONDAY.until(2004), fixed("National Day", 6, 6).since(2005), MIDSUMMER, ALL_SAINTS_SATURDAY, CHRISTMAS,
        SECOND_CHRISTMAS,
    ]),
    country("US", &[
        NEW_YEAR.weekend(Nearest), monday("Martin Luther King Jr. Day", 1, 15).since(1986),
        monday("Washington's Birthday", 2, 15), monday("Memorial Day", 5, 25),
        fixed("Juneteenth", 6, 19).since(2021).weekend(Nearest), fixed("Independence Day", 7, 4).weekend(Nearest),
        monday("Labor Day", 9, 1), monday("Columbus Day", 10, 8), fixed("Veterans Day", 11, 11).weekend(Nearest),
        first("Thanksgiving", Thursday, 11, 22), CHRISTMAS.weekend(Nearest),
    ]),
    country("ZA", &[
        NEW_YEAR.weekend_since(1995, Monday), fixed("Human Rights Day", 3, 21).since(1995).weekend(Monday), GOOD_FRIDAY,
        after_easter("Family Day", 1), fixed("Freedom Day", 4, 27).since(1995).weekend(Monday),
        fixed("Workers' Day", 5, 1).since(1995).weekend(Monday), fixed("Youth Day", 6, 16).since(1995).weekend(Monday),
        fixed("Women's Day", 8, 9).since(1995).weekend(Monday), fixed("Heritage Day", 9, 24).since(1995).weekend(Monday),
        fixed("Day of Reconciliation", 12, 16).weekend_since(1995, Monday), CHRISTMAS,
        fixed("Day of Goodwill", 12, 26).weekend_since(1995, Monday),
        listed("Election Day", &[
            19990602, 20040414, 20060301, 20090422, 20110518, 20140507, 20160803, 20190508, 20211101, 20240529, 20261104,
        ]),
        decreed(&[19991231, 20000102, 20000103, 20080502, 20111227, 20161227, 20221227, 20231215]),
    ]),
];
