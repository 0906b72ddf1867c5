import type { Json } from '../common/json.js';
import type { Kind, Reference } from './kind.js';

/** What a property needs from the manifest around it. Methods throw an Error whose message is the problem. */
export interface Scope {
  resolvePath(file: string): string;
  refer<Instance>(kind: Kind<Instance>, target: Json): Reference<Instance>;
  /** The UUID of the client or service that `&name` names. */
  identify(name: string): string;
}

let current: Scope | undefined;

/** Zod gives a transform no context, so the scope stands here for the length of one synchronous parse. */
export function withScope<T>(scope: Scope, parse: () => T): T {
  const outer = current;
  current = scope;
  try {
    return parse();
  } finally {
    current = outer;
  }
}

export function currentScope(): Scope {
  if (!current) throw new Error('this property has meaning only inside a manifest');
  return current;
}
