// The syntax tree: nunjucks's nodes, under its field names, and the few that parser.ts adds.
import type { Value } from './value.js';

type Kind<Name extends string, Fields> = {
  readonly typename: Name;
  readonly lineno?: number;
} & Readonly<Fields>;

export type Name = Kind<'Symbol', { value: string }>;
export type Pair = Kind<'Pair', { key: Expression; value: Expression }>;
export type Keywords = Kind<'KeywordArgs', { children: Pair[] }>;
export interface Arguments {
  readonly children: readonly (Expression | Keywords)[];
}

export type Expression =
  | Name
  | Kind<'Literal' | 'TemplateData', { value: Value }>
  | Kind<'Group' | 'Array', { children: Expression[] }>
  | Kind<'Dict', { children: Pair[] }>
  | Kind<'LookupVal', { target: Expression; val: Expression }>
  | Kind<'Slice', { target: Expression; bounds: (Expression | undefined)[] }>
  | Kind<'FunCall', { name: Expression; args: Arguments }>
  | Kind<'Filter' | 'Test', { name: Name; args: Arguments }>
  | Kind<'InlineIf', { cond: Expression; body: Expression; else_?: Expression }>
  | Kind<'Not' | 'Neg' | 'Pos', { target: Expression }>
  | Kind<'And' | 'Or' | 'In', { left: Expression; right: Expression }>
  | Kind<'Operation', { sign: string; left: Expression; right: Expression }>
  | Kind<'Compare', { expr: Expression; ops: { type: string; expr: Expression }[] }>
  | Kind<'Capture', { body: Statement }>
  | Kind<'Caller', { args: Arguments; body: Statement }>;

export type Statement =
  | Kind<'Root' | 'NodeList', { children: Statement[] }>
  | Kind<'Output', { children: Expression[] }>
  | Kind<'If', { cond: Expression; body: Statement; else_?: Statement | null }>
  | Kind<'For', { name: Expression; arr: Expression; body: Statement; else_?: Statement | null }>
  | Kind<'Set', { targets: Expression[]; value: Expression | null; body: Expression }>
  | Kind<'Macro', { name: Name; args: Arguments; body: Statement }>
  | Kind<'Include', { template: Expression; ignoreMissing?: boolean }>
  | Kind<'Import', { template: Expression; target: Name; withContext?: boolean }>
  | Kind<'FromImport', { template: Expression; names: { children: (Name | Pair)[] }; withContext?: boolean }>;
