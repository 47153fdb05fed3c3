//! Findings as Markdown for the docs, and as one self-contained HTML page.

use super::{Claim, Findings};

use lds_figures::{Table, escape_html};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const STYLE: &str = "body{font:16px/1.5 sans-serif;max-width:72rem;margin:2rem auto;padding:0 1rem}\
table{border-collapse:collapse;margin:1rem 0;font-size:14px}td,th{border:1px solid #ccc;padding:.2rem .5rem;\
text-align:left}th{background:#f3f3f3}svg{max-width:100%;height:auto}";

/// The claims, one to a row.
pub fn claims_table<'a>(claims: impl IntoIterator<Item = &'a Claim>) -> Table {
    let mut table = Table::new(Claim::HEADER);
    claims.into_iter().for_each(|claim| table.push(claim.row()));
    table
}

/// One section of `docs/results.md`. Its figures are in `figures/`.
pub fn markdown(findings: &Findings) -> String {
    let claims = (!findings.claims.is_empty()).then(|| claims_table(&findings.claims).markdown());
    let tables = findings.tables.iter().map(|(_, table)| table.markdown());
    let figures = findings
        .figures
        .iter()
        .map(|figure| format!("![{}](figures/{}.svg)\n", figure.title, figure.name));
    let parts: Vec<String> = figures.chain(tables).chain(claims).collect();
    format!("## {}\n\n{}\n\n{}", findings.title, findings.method, parts.join("\n"))
}

/// The report, which opens with every claim.
pub fn html(studies: &[Findings], command: &str) -> String {
    let claims = || studies.iter().flat_map(|findings| &findings.claims);
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<title>Black-box control, reproduced</title>\n\
         <style>{STYLE}</style>\n<h1>Black-box control, reproduced</h1>\n\
         <p>Version {VERSION}, by <code>{}</code>. Each section gives its seeds. {} of {} claims hold.</p>\n",
        escape_html(command),
        claims().filter(|claim| claim.holds()).count(),
        claims().count(),
    );
    if claims().next().is_some() {
        page += &claims_table(claims()).html();
    }
    for findings in studies {
        page += &format!(
            "<h2>{}</h2>\n<p>{}</p>\n",
            escape_html(findings.title),
            escape_html(&findings.method)
        );
        page.extend(findings.figures.iter().map(|figure| figure.svg.as_str()));
        page.extend(findings.tables.iter().map(|(_, table)| table.html()));
    }
    page + "</html>\n"
}
