//! The words and signs of DOT.

use twinpath_model::InputError;

#[derive(Debug, Clone, PartialEq)]
pub enum Token {
    /// A name or a number without quotes, which may be a keyword.
    Word(String),
    Quoted(String),
    /// `--` or `->`.
    Edge,
    Sign(char),
    End,
}

impl Token {
    pub fn is(&self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword))
    }
}

pub struct Tokens<'a> {
    rest: &'a str,
    /// The token that comes next, and its line.
    pub next: Token,
    pub line: u64,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Result<Self, InputError> {
        let mut tokens = Self { rest: text, next: Token::End, line: 1 };
        tokens.advance()?;
        Ok(tokens)
    }

    pub fn advance(&mut self) -> Result<Token, InputError> {
        let next = self.scan()?;
        Ok(std::mem::replace(&mut self.next, next))
    }

    /// Passes this sign, if it is next.
    pub fn skip(&mut self, sign: char) -> Result<bool, InputError> {
        Ok(self.next == Token::Sign(sign) && self.advance().map(|_| true)?)
    }

    pub fn skip_keyword(&mut self, keyword: &str) -> Result<bool, InputError> {
        Ok(self.next.is(keyword) && self.advance().map(|_| true)?)
    }

    /// Takes a name, if one is next. Quoted names may be joined by `+`.
    pub fn name(&mut self) -> Result<Option<String>, InputError> {
        let mut joined = None::<String>;
        while let Token::Word(part) | Token::Quoted(part) = &self.next {
            joined.get_or_insert_default().push_str(part);
            self.advance()?;
            if !self.skip('+')? {
                break;
            }
        }
        Ok(joined)
    }

    pub fn expected(&self, what: &str) -> InputError {
        let found = match &self.next {
            Token::Word(word) | Token::Quoted(word) => format!("{word:?}"),
            Token::Edge => "an edge".into(),
            Token::Sign(sign) => format!("{sign:?}"),
            Token::End => "the end of the file".into(),
        };
        InputError::at(
            self.line,
            format!("this is not valid DOT: expected {what}, and found {found}"),
        )
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += taken.matches('\n').count() as u64;
        self.rest = rest;
        taken
    }

    fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()))
    }

    /// Takes `length` bytes, which is unknown if `what` is never closed.
    fn take_closed(&mut self, length: Option<usize>, what: &str) -> Result<&'a str, InputError> {
        let line = self.line;
        let taken = length.map(|length| self.take(length));
        taken.ok_or_else(|| InputError::at(line, format!("this {what} has no end")))
    }

    fn scan(&mut self) -> Result<Token, InputError> {
        loop {
            self.take_while(char::is_whitespace);
            if self.rest.starts_with('#') || self.rest.starts_with("//") {
                self.take_while(|c| c != '\n');
            } else if let Some(inside) = self.rest.strip_prefix("/*") {
                self.take_closed(inside.find("*/").map(|end| end + 4), "comment")?;
            } else {
                break;
            }
        }
        let is_in_word = |c: char| c.is_alphanumeric() || "_.".contains(c) || c > '\x7f';
        Ok(match self.rest.chars().next() {
            None => Token::End,
            Some('-') if self.rest[1..].starts_with(['-', '>']) => {
                self.take(2);
                Token::Edge
            }
            Some('-') => Token::Word([self.take(1), self.take_while(is_in_word)].concat()),
            Some('"') => self.string()?,
            Some('<') => self.markup()?,
            Some(c) if is_in_word(c) => Token::Word(self.take_while(is_in_word).into()),
            Some(sign) => {
                self.take(1);
                Token::Sign(sign)
            }
        })
    }

    fn string(&mut self) -> Result<Token, InputError> {
        let mut is_escaped = false;
        let end = self.rest[1..].find(|c| {
            let is_end = c == '"' && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            is_end
        });
        let text = self.take_closed(end.map(|end| end + 2), "string")?;
        Ok(Token::Quoted(text[1..text.len() - 1].replace("\\\"", "\"").replace("\\\n", "")))
    }

    /// An HTML label, as its text.
    fn markup(&mut self) -> Result<Token, InputError> {
        let (mut depth, mut text) = (0, String::new());
        let end = self.rest.find(|c| {
            match c {
                '<' => depth += 1,
                '>' => depth -= 1,
                _ => {}
            }
            text.extend((depth == 1).then_some(if "<>".contains(c) { ' ' } else { c }));
            depth == 0
        });
        self.take_closed(end.map(|end| end + 1), "HTML label")?;
        Ok(Token::Quoted(text.split_whitespace().collect::<Vec<_>>().join(" ")))
    }
}
