//! Expressions. p4c masks after every operation that can overflow, so 64-bit wrapping arithmetic
//! gives what BMv2's unbounded integers do.

use serde_json::Value;
use twinpath_proto::low_bits;

use crate::key::Slot;
use crate::{
    error::{Result, malformed, unsupported},
    names::{Names, hex, text},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Operator {
    #[inline(always)]
    fn apply(self, a: u64, b: u64) -> u64 {
        match self {
            Self::Add => a.wrapping_add(b),
            Self::Subtract => a.wrapping_sub(b),
            Self::Multiply => a.wrapping_mul(b),
            Self::ShiftLeft => {
                if b < 64 {
                    a << b
                } else {
                    0
                }
            }
            Self::ShiftRight => {
                if b < 64 {
                    a >> b
                } else {
                    0
                }
            }
            Self::BitAnd => a & b,
            Self::BitOr => a | b,
            Self::BitXor => a ^ b,
            Self::Equal => u64::from(a == b),
            Self::NotEqual => u64::from(a != b),
            Self::Less => u64::from(a < b),
            Self::LessOrEqual => u64::from(a <= b),
            Self::Greater => u64::from(a > b),
            Self::GreaterOrEqual => u64::from(a >= b),
        }
    }
}

/// Truth is 1 and falsehood 0.
#[derive(Debug, Clone)]
pub enum Expr {
    Constant(u64),
    Field(Slot),
    Parameter(usize),
    /// The commonest test, without the indirection of `Binary`.
    FieldIs(Slot, u64),
    Binary(Operator, Box<[Expr; 2]>),
    /// Condition, then and otherwise. Also stands for `and` and `or`.
    Choose(Box<[Expr; 3]>),
}

impl Expr {
    #[inline(always)]
    pub fn evaluate(&self, fields: &[u64], parameters: &[u64]) -> u64 {
        match *self {
            Self::Constant(value) => value,
            Self::Field(slot) => fields[slot],
            Self::FieldIs(slot, value) => u64::from(fields[slot] == value),
            _ => self.evaluate_compound(fields, parameters),
        }
    }

    fn evaluate_compound(&self, fields: &[u64], parameters: &[u64]) -> u64 {
        match self {
            Self::Parameter(index) => parameters.get(*index).copied().unwrap_or(0),
            Self::Binary(operator, operands) => operator.apply(
                operands[0].evaluate(fields, parameters),
                operands[1].evaluate(fields, parameters),
            ),
            Self::Choose(parts) => {
                let is_false = parts[0].evaluate(fields, parameters) == 0;
                parts[1 + usize::from(is_false)].evaluate(fields, parameters)
            }
            _ => self.evaluate(fields, parameters),
        }
    }

    pub(crate) fn load(names: &Names<'_>, operand: &Value) -> Result<Self> {
        let value = &operand["value"];
        match operand["type"].as_str() {
            Some("expression") => Self::load(names, value),
            Some("hexstr") => hex(value).map(Self::Constant),
            Some("bool") => Ok(Self::Constant(u64::from(*value == true))),
            Some("field") => names.field(value).map(Self::Field),
            Some("runtime_data" | "local") => {
                let index = value.as_u64().ok_or_else(|| malformed("a parameter has no index"))?;
                Ok(Self::Parameter(index as usize))
            }
            Some(other) => unsupported(format!("operands of type `{other}`")),
            None => Self::load_operation(names, operand),
        }
    }

    fn load_operation(names: &Names<'_>, operation: &Value) -> Result<Self> {
        use Operator::*;
        let part = |name: &str| Self::load(names, &operation[name]);
        let unary = |operator, constant| {
            Ok(Self::binary(names, operator, part("right")?, Self::Constant(constant)))
        };
        let choose = |parts| Ok(Self::Choose(Box::new(parts)));
        let operator = match text(&operation["op"])? {
            "b2d" => return part("right"),
            "d2b" => return unary(NotEqual, 0),
            "not" => return unary(Equal, 0),
            "~" => return unary(BitXor, u64::MAX),
            "and" => return choose([part("left")?, part("right")?, Self::Constant(0)]),
            "or" => return choose([part("left")?, Self::Constant(1), part("right")?]),
            "?" => return choose([part("cond")?, part("left")?, part("right")?]),
            "+" => Add,
            "-" => Subtract,
            "*" => Multiply,
            "<<" => ShiftLeft,
            ">>" => ShiftRight,
            "&" => BitAnd,
            "|" => BitOr,
            "^" => BitXor,
            "==" => Equal,
            "!=" => NotEqual,
            "<" => Less,
            "<=" => LessOrEqual,
            ">" => Greater,
            ">=" => GreaterOrEqual,
            other => return unsupported(format!("the operator `{other}`")),
        };
        Ok(Self::binary(names, operator, part("left")?, part("right")?))
    }

    /// Leaves out the masks and tests that a field's width makes idle.
    fn binary(names: &Names<'_>, operator: Operator, left: Self, right: Self) -> Self {
        match (operator, &left, &right) {
            (Operator::Equal, &Self::Field(slot), &Self::Constant(value)) => {
                Self::FieldIs(slot, value)
            }
            (Operator::NotEqual, &Self::Field(slot), Self::Constant(0))
                if names.widths[slot] == 1 =>
            {
                left
            }
            (Operator::BitAnd, &Self::Field(slot), &Self::Constant(mask))
                if low_bits(names.widths[slot]) & !mask == 0 =>
            {
                left
            }
            _ => Self::Binary(operator, Box::new([left, right])),
        }
    }

    /// The same value, for an assignment that keeps only the bits of `mask`.
    pub(crate) fn under_mask(self, mask: u64) -> Self {
        match self {
            Self::Binary(Operator::BitAnd, operands) if matches!(operands[1], Self::Constant(own) if mask & !own == 0) =>
            {
                let [left, _] = *operands;
                left.under_mask(mask)
            }
            other => other,
        }
    }
}
