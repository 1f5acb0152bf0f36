//! Decodes the markup that people put into titles and abstracts: HTML tags and entities, MathML and TeX.
//!
//! `html` finds the tags, and passes formulas to `mathml` and all other text to `tex`, which looks up its `symbols`.
//! Each appends to a `styled` text. Markup that is unknown or malformed stays as it was written, so nothing is lost.

mod html;
mod mathml;
mod styled;
mod symbols;
mod tex;

pub use styled::Text;
pub(crate) use styled::highlighted;

use std::borrow::Cow;
use styled::StyledText;

/// Whether a text has a character with which any markup begins.
fn may_have_markup(text: &str) -> bool {
    text.bytes().fold(false, |found, byte| found | matches!(byte, b'<' | b'&' | b'\\' | b'$'))
}

/// Decodes a text. A paragraph or line break in its markup becomes a line break only if the text may have several lines.
pub(crate) fn decode(written: Cow<'_, str>, is_multiline: bool) -> Text {
    if !may_have_markup(&written) {
        return Text::verbatim(written.into_owned());
    }
    let mut styled = StyledText::new(if is_multiline { '\n' } else { ' ' });
    html::decode(&written, &mut styled);
    // A text that is nothing but markup, such as `<br/>`, says more as it was written.
    styled.finish().unwrap_or_else(|| Text::verbatim(written.into_owned()))
}

/// The plain text of a single line.
pub(crate) fn plain<'t>(written: impl Into<Cow<'t, str>>) -> Cow<'t, str> {
    let written = written.into();
    if may_have_markup(&written) { decode(written, false).into_plain().into() } else { written }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_decodes(written: &str, plain: &str, html: &str) {
        let text = decode(written.into(), true);
        assert_eq!((text.plain(), text.html().as_str()), (plain, html));
    }

    #[test]
    fn html_gives_its_text_and_only_four_of_its_tags() {
        assert_decodes("H<SUB>2</sub>O & <i><b>x</b></i>", "H2O & x", "H<sub>2</sub>O &amp; <i><b>x</b></i>");
        assert_decodes("<em>a</em> <span class=\"x\">b</span>", "a b", "<i>a</i> b");
        assert_decodes("<p>At p &lt; 0.05.</p> <p>More.</p>", "At p < 0.05.\nMore.", "At p &lt; 0.05.\nMore.");
        assert_decodes("<jats:p>A <jats:italic>b</jats:italic></jats:p>", "A b", "A <i>b</i>");
        assert_decodes("&lt;i&gt;Zostera&lt;/i&gt; &auml;&#228;", "Zostera ää", "<i>Zostera</i> ää");
        assert_decodes("10<sup>-3</sup> m<sup>2</sup>", "10^-3 m2", "10<sup>-3</sup> m<sup>2</sup>");
        assert_eq!(plain("Roth (<localized class=\"editor\">ed.</localized>)"), "Roth (ed.)");
        assert_eq!(plain("One<br>two"), "One two");
    }

    #[test]
    fn tex_gives_letters_and_simple_formulas() {
        assert_eq!(plain(r#"Schr\"{o}dinger, L\'evy, {\"U}ber {\ss} Erd\H{o}s"#), "Schrödinger, Lévy, Über ß Erdős");
        assert_eq!(plain(r#"Fran\c cois na\"{\i}ve R\&D 5\% Stra\ss e"#), "François naïve R&D 5% Straße");
        assert_decodes(r"$\alpha$-$^{12}$C, CO$_2$", "α-12C, CO2", "α-<sup>12</sup>C, CO<sub>2</sub>");
        assert_decodes(r"\textit{in situ} {\bf x}", "in situ x", "<i>in situ</i> <b>x</b>");
        assert_eq!(plain(r"$\sqrt{s_{\rm NN}} = 5$ TeV, $\frac{a+b}{2}$"), "√sNN = 5 TeV, (a+b)/2");
        assert_eq!(plain(r"$\sim$10 \(p &lt; 1\) $t\bar{t}$ $25^\circ$C $NP$"), "∼10 p < 1 tt̄ 25°C NP");
    }

    #[test]
    fn mathml_gives_simple_formulas() {
        let math = |content: &str| format!("a <mml:math xmlns:mml=\"urn:x\">{content}</mml:math> b");
        let oxide = "<mml:msub> <mml:mi>TiO</mml:mi> <mml:mn>2</mml:mn> </mml:msub>";
        assert_decodes(&math(oxide), "a TiO2 b", "a TiO<sub>2</sub> b");
        let isotope = "<mmultiscripts><mi>C</mi><mprescripts/><none/><mn>12</mn></mmultiscripts>";
        assert_decodes(&math(isotope), "a 12C b", "a <sup>12</sup>C b");
        let annotated = "<semantics><mfrac><mi>&alpha;</mi><mn>2</mn></mfrac><annotation>x</annotation></semantics>";
        assert_eq!(plain(math(annotated)), "a α/2 b");
    }

    #[test]
    fn what_is_not_understood_stays_as_it_was_written() {
        let texts = [
            "<i>open",
            "a <b and c> d",
            "<b onclick=\"x()\">a</b>",
            "<script>x</script>",
            "<a href=\"javascript:x()\">a</a>",
            "From $5 to $10, US$5-US$10",
            "Ke$ha and A$AP",
            "It costs $5 (see http://x.example/a_b) or $10",
            "$5 a m^2, or $10",
            "The variables $first_name and then $last_name",
            r"C:\users\data \unknown{x}",
            r"$\unknown_1$",
            "R&D &nosuchentity; &#1;",
            "<math><mi>x</math>",
            "<br/>",
        ];
        for text in texts {
            assert_decodes(text, text, &quick_xml::escape::escape(text));
        }
        assert_decodes("<i>a<b>b</i>c</b>", "a<b>bc</b>", "<i>a&lt;b&gt;b</i>c&lt;/b&gt;");
    }

    #[test]
    fn deep_nesting_overflows_no_stack() {
        for (opening, closing) in [("<i>", "</i>"), (r"\emph{", "}"), ("{", "}"), ("<mrow>", "</mrow>"), (r"\bar", "")]
        {
            let nested = format!("{} x{}", opening.repeat(20_000), closing.repeat(20_000));
            for text in [format!("${nested}$"), format!("<math>{nested}</math>"), nested] {
                assert!(plain(text).contains('x'));
            }
        }
    }

    #[test]
    fn only_a_full_line_inside_a_sentence_is_unwrapped() {
        let line = "We present the results of an experiment which";
        let text = decode(format!("{line}\nshows\nthis. {line}:\na) x").into(), true).unwrapped();
        assert_eq!(text.plain(), format!("{line} shows\nthis. {line}:\na) x"));
    }

    #[test]
    fn a_highlight_does_not_cross_a_tag() {
        let html = decode("H<sub>2</sub>O x".into(), false).highlighted(&[0..3, 4..5]);
        assert_eq!(html, "<mark>H</mark><sub><mark>2</mark></sub><mark>O</mark> <mark>x</mark>");
    }
}
