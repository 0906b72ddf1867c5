// Python's two ways to format text: the % operator and str.format.
import { type Dict, isNumeric, numberOf, repr, str, type Value } from './value.js';

const RADIXES: Partial<Record<string, number>> = { d: 10, i: 10, u: 10, x: 16, X: 16, o: 8, b: 2 };

interface Specification {
  readonly type: string;
  readonly align: string;
  readonly fill: string;
  readonly sign: string;
  readonly hasPrefix: boolean;
  readonly width: string;
  readonly precision?: string;
}

/** The sign and prefix, and then the rest, since zeros are filled in between the two. */
function convert(value: Value, { type, sign, hasPrefix, precision }: Specification): [string, string] {
  if (type === 's' || type === 'r') {
    return ['', (type === 's' ? str : repr)(value).slice(0, Number(precision ?? Infinity))];
  }
  if (type === 'c') return ['', isNumeric(value) ? String.fromCodePoint(Number(value)) : str(value)];
  const number = numberOf(value);
  const lead = number < 0 ? '-' : sign;
  if (type === 'f') return [lead, Math.abs(number).toFixed(Number(precision ?? 6))];
  const radix = RADIXES[type];
  if (!radix) throw new Error(`the format type "${type}" is not supported`);
  const whole = typeof value === 'bigint' ? value : BigInt(Math.trunc(number));
  const digits = (whole < 0n ? -whole : whole).toString(radix).padStart(Number(precision ?? 0), '0');
  return [hasPrefix && radix !== 10 ? `${lead}0${type}` : lead, type === 'X' ? digits.toUpperCase() : digits];
}

function formatValue(value: Value, specification: Specification): string {
  const [lead, body] = convert(value, specification);
  const { align, fill, width } = specification;
  const padding = fill.repeat(Math.max(0, Number(width) - lead.length - body.length));
  if (align === '=') return lead + padding + body;
  const before = align === '<' ? 0 : align === '^' ? padding.length >> 1 : padding.length;
  return padding.slice(0, before) + lead + body + padding.slice(before);
}

export function percentFormat(format: string, operand: Value): string {
  const args = Array.isArray(operand) && Object.isFrozen(operand) ? [...operand] : [operand];
  const text = format.replace(
    /%(?:\((\w+)\))?([-+ #0]*)(\d*)(?:\.(\d+))?l?(.?)/gs,
    (
      _all,
      key: string | undefined,
      flags: string,
      width: string,
      precision: string | undefined,
      type: string,
    ) => {
      if (type === '%') return '%';
      const isMissing = key ? !(operand instanceof Map && operand.has(key)) : args.length === 0;
      if (isMissing) throw new Error(`${repr(format)} needs more values`);
      const align = flags.includes('-') ? '<' : flags.includes('0') && type !== 's' ? '=' : '>';
      return formatValue(key ? (operand as Dict).get(key) : args.shift(), {
        type,
        align,
        fill: align === '=' ? '0' : ' ',
        sign: flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : '',
        hasPrefix: flags.includes('#'),
        width,
        precision,
      });
    },
  );
  if (args.length > 0 && !(operand instanceof Map)) throw new Error(`${repr(format)} has too many values`);
  return text;
}

export function braceFormat(format: string, args: Value[], named: Dict): string {
  let next = 0;
  return format.replace(/\{\{|\}\}|\{([^{}]*)\}/g, (all, field: string | undefined) => {
    if (field === undefined) return all[0];
    const parts = /^(\w*)(?::(?:(.)?([<>^=]))?([+ ]?)(#?)(0?)(\d*)(?:\.(\d+))?(\w?))?$/.exec(field);
    if (!parts) throw new Error(`the format ${repr(all)} is not supported`);
    const [, key, fill, align, sign = '', prefix, zero, width = '', precision, type] = parts;
    const value = /^\d*$/.test(key) ? args[key === '' ? next++ : Number(key)] : named.get(key);
    return formatValue(value, {
      type: type || (typeof value === 'bigint' ? 'd' : 's'),
      align: align ?? (!isNumeric(value) ? '<' : zero ? '=' : '>'),
      fill: fill ?? (zero || ' '),
      sign,
      hasPrefix: Boolean(prefix),
      width,
      precision,
    });
  });
}
