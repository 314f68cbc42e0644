//! Expressions and statements. Every expression is a `u64`, and binds as tightly as a name.

use itertools::Itertools;
use twinpath_program::{Expr, Op, Operator};

use crate::fields::Fields;

fn comparison(operator: Operator) -> Option<&'static str> {
    Some(match operator {
        Operator::Equal => "==",
        Operator::NotEqual => "!=",
        Operator::Less => "<",
        Operator::LessOrEqual => "<=",
        Operator::Greater => ">",
        Operator::GreaterOrEqual => ">=",
        _ => return None,
    })
}

/// A `bool` that says whether an expression is not 0.
pub fn condition(fields: &Fields<'_>, expression: &Expr) -> String {
    let test = |part| condition(fields, part);
    match expression {
        &Expr::FieldIs(slot, constant) => format!("{} == {constant:#x}", fields.read(slot)),
        Expr::Binary(operator, operands) if comparison(*operator).is_some() => {
            let operands = operands.each_ref().map(|operand| value(fields, operand));
            operands.join(&format!(" {} ", comparison(*operator).unwrap_or_default()))
        }
        Expr::Choose(parts) => match &**parts {
            [left, right, Expr::Constant(0)] => format!("({} && {})", test(left), test(right)),
            [left, Expr::Constant(1), right] => format!("({} || {})", test(left), test(right)),
            _ => format!("{} != 0", value(fields, expression)),
        },
        _ => format!("{} != 0", value(fields, expression)),
    }
}

pub fn value(fields: &Fields<'_>, expression: &Expr) -> String {
    let truth = || format!("u64::from({})", condition(fields, expression));
    match expression {
        Expr::Constant(constant) => format!("{constant:#x}_u64"),
        Expr::Field(slot) => fields.read(*slot),
        Expr::Parameter(index) => format!("parameters[{index}]"),
        Expr::FieldIs(..) => truth(),
        Expr::Binary(operator, operands) => {
            let [a, b] = operands.each_ref().map(|operand| value(fields, operand));
            match operator {
                Operator::Add => format!("{a}.wrapping_add({b})"),
                Operator::Subtract => format!("{a}.wrapping_sub({b})"),
                Operator::Multiply => format!("{a}.wrapping_mul({b})"),
                Operator::ShiftLeft => format!("{a}.unbounded_shl({b}.min(64) as u32)"),
                Operator::ShiftRight => format!("{a}.unbounded_shr({b}.min(64) as u32)"),
                Operator::BitAnd => format!("({a} & {b})"),
                Operator::BitOr => format!("({a} | {b})"),
                Operator::BitXor => format!("({a} ^ {b})"),
                _ => truth(),
            }
        }
        Expr::Choose(parts) => {
            let [then, otherwise] = [1, 2].map(|part| value(fields, &parts[part]));
            format!("(if {} {{ {then} }} else {{ {otherwise} }})", condition(fields, &parts[0]))
        }
    }
}

pub fn statement(fields: &Fields<'_>, op: &Op) -> String {
    let value = |expression| value(fields, expression);
    match op {
        Op::Assign { to, value: new } => fields.write(*to, &value(new)),
        Op::AddHeader(header) => {
            let valid = fields.member(header.valid);
            let zeroes = header
                .fields
                .clone()
                .map(|slot| format!("{} = 0;\n", fields.member(slot)))
                .join("");
            format!("if {valid} == 0 {{\n{zeroes}{valid} = 1;\n}}\n")
        }
        Op::CopyHeader { to, from } => {
            let pairs = to.fields.clone().zip(from.fields.clone()).chain([(to.valid, from.valid)]);
            pairs.map(|(to, from)| fields.write(to, &fields.read(from))).join("")
        }
        Op::Count { counter, index } => format!("pass.count({counter}, {});\n", value(index)),
        Op::ReadRegister { to, register, index } => {
            let (index, write) = (value(index), fields.write(*to, "cell"));
            format!("if let Some(cell) = pass.read({register}, {index}) {{\n{write}}}\n")
        }
        Op::WriteRegister { register, index, value: new } => {
            format!("pass.write({register}, {}, {});\n", value(index), value(new))
        }
        Op::Hash { to, base, calculation, size } => {
            let (base, size) = (value(base), value(size));
            fields.write(
                *to,
                &format!("hash_within({base}, self.calculation_{calculation}(), {size})"),
            )
        }
        &Op::Digest(list) => {
            let values = fields.program.digests[list].1.iter().map(|&slot| fields.read(slot));
            format!("pass.digest({list}, vec![{}]);\n", values.format(", "))
        }
        Op::Truncate(bytes) => format!("pass.longest = {} as usize;\n", value(bytes)),
        Op::Drop => "self.mark_to_drop();\n".into(),
    }
}
