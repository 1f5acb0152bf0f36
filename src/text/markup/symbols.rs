//! The TeX commands that are common in titles and abstracts.

use super::styled::Style;

/// Each entry is `name=symbol`.
const MATH_SYMBOLS: &str = "
    alpha=α beta=β gamma=γ delta=δ epsilon=ε varepsilon=ε zeta=ζ eta=η theta=θ vartheta=ϑ iota=ι kappa=κ lambda=λ
    mu=μ nu=ν xi=ξ pi=π rho=ρ varrho=ϱ sigma=σ tau=τ upsilon=υ phi=φ varphi=φ chi=χ psi=ψ omega=ω Gamma=Γ Delta=Δ
    Theta=Θ Lambda=Λ Xi=Ξ Pi=Π Sigma=Σ Upsilon=Υ Phi=Φ Psi=Ψ Omega=Ω pm=± mp=∓ times=× cdot=· div=÷ ast=∗ star=⋆
    circ=∘ bullet=• oplus=⊕ otimes=⊗ odot=⊙ cup=∪ cap=∩ wedge=∧ vee=∨ le=≤ leq=≤ leqslant=≤ ge=≥ geq=≥ geqslant=≥
    ne=≠ neq=≠ ll=≪ gg=≫ sim=∼ simeq=≃ approx=≈ cong=≅ equiv=≡ propto=∝ lesssim=≲ gtrsim=≳ in=∈ notin=∉ subset=⊂
    subseteq=⊆ supset=⊃ perp=⊥ parallel=∥ to=→ rightarrow=→ longrightarrow=→ leftarrow=← leftrightarrow=↔
    Rightarrow=⇒ mapsto=↦ uparrow=↑ downarrow=↓ infty=∞ partial=∂ nabla=∇ sum=∑ prod=∏ int=∫ forall=∀ exists=∃
    emptyset=∅ ell=ℓ hbar=ℏ prime=′ dagger=† langle=⟨ rangle=⟩ ldots=… cdots=… dots=… lt=< gt=> mid=| vert=|";

pub(super) fn math_symbol(name: &str) -> Option<&str> {
    match name {
        "," | ";" | ":" | " " | "quad" | "qquad" => Some(" "),
        "!" | "left" | "right" | "big" | "Big" | "displaystyle" | "textstyle" => Some(""),
        "log" | "ln" | "exp" | "sin" | "cos" | "tan" | "min" | "max" | "lim" | "det" | "dim" => Some(name),
        _ => MATH_SYMBOLS.split_ascii_whitespace().find_map(|entry| entry.strip_prefix(name)?.strip_prefix('=')),
    }
}

/// A letter or an escaped character.
pub(super) fn text_symbol(name: &str) -> Option<&str> {
    Some(match name {
        "&" | "%" | "$" | "#" | "_" | "{" | "}" => name,
        "ss" => "ß",
        "o" => "ø",
        "O" => "Ø",
        "l" => "ł",
        "L" => "Ł",
        "aa" => "å",
        "AA" => "Å",
        "ae" => "æ",
        "AE" => "Æ",
        "oe" => "œ",
        "OE" => "Œ",
        "i" => "ı",
        "textendash" => "–",
        "textemdash" => "—",
        "textdegree" => "°",
        "textquoteright" => "’",
        "textquoteleft" => "‘",
        _ => return None,
    })
}

/// The combining character of an accent command.
pub(super) fn text_accent(name: &str) -> Option<char> {
    Some(match name {
        "`" => '\u{300}',
        "'" => '\u{301}',
        "^" => '\u{302}',
        "~" => '\u{303}',
        "=" => '\u{304}',
        "u" => '\u{306}',
        "." => '\u{307}',
        "\"" => '\u{308}',
        "r" => '\u{30A}',
        "H" => '\u{30B}',
        "v" => '\u{30C}',
        "d" => '\u{323}',
        "c" => '\u{327}',
        "k" => '\u{328}',
        _ => return None,
    })
}

pub(super) fn math_accent(name: &str) -> Option<char> {
    match name {
        "hat" | "widehat" => text_accent("^"),
        "tilde" | "widetilde" => text_accent("~"),
        "bar" | "overline" => text_accent("="),
        "dot" => text_accent("."),
        "ddot" => text_accent("\""),
        "vec" => Some('\u{20D7}'),
        _ => text_accent(name),
    }
}

/// The style of a command that takes its text as an argument. It is `Some(None)` for a font that we do not show.
pub(super) fn font_command(name: &str) -> Option<Option<Style>> {
    Some(match name {
        "textit" | "textsl" | "emph" | "mathit" => Some(Style::Italic),
        "textbf" | "mathbf" | "boldsymbol" | "bm" => Some(Style::Bold),
        "textsubscript" => Some(Style::Subscript),
        "textsuperscript" => Some(Style::Superscript),
        "text" | "textrm" | "textsf" | "texttt" | "textsc" | "mbox" | "mathrm" | "mathsf" | "mathtt" | "mathcal"
        | "mathscr" | "mathfrak" | "operatorname" => None,
        _ => return None,
    })
}

/// As [`font_command`], for a command that applies to the rest of its group.
pub(super) fn font_switch(name: &str) -> Option<Option<Style>> {
    Some(match name {
        "it" | "em" | "sl" => Some(Style::Italic),
        "bf" => Some(Style::Bold),
        "rm" | "sf" | "tt" | "sc" | "cal" => None,
        _ => return None,
    })
}

pub(super) fn is_known_in_text(name: &str) -> bool {
    text_accent(name).is_some() || text_symbol(name).or(math_symbol(name)).is_some() || font_command(name).is_some()
}

pub(super) fn double_struck(letter: char) -> char {
    "CNPQRZ".chars().zip("ℂℕℙℚℝℤ".chars()).find(|(plain, _)| *plain == letter).map_or(letter, |(_, struck)| struck)
}
