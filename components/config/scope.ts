import type { Json } from '../common/json.js';
import type { Kind, Reference } from './kind.js';

/** What a property needs from the manifest around it. Methods throw an Error whose message is the problem. */
export interface Scope {
  /** A scratch copy of the deployment gets a path of its own, unless the file is only ever read. */
  resolvePath(file: string, isOnlyRead?: boolean): string;
  refer<Instance>(kind: Kind<Instance>, target: Json): Reference<Instance>;
  /** The UUID of the client or service that `&name` names. */
  identify(name: string): string;
}

// It is global, because a user's module and the command's bundled server each have a copy of this file.
const shared = globalThis as Record<symbol, Scope | undefined>;
const CURRENT = Symbol.for('trustwire.scope');

/** Zod gives a transform no context, so the scope stands here for the length of one synchronous parse. */
export function withScope<T>(scope: Scope, parse: () => T): T {
  const outer = shared[CURRENT];
  shared[CURRENT] = scope;
  try {
    return parse();
  } finally {
    shared[CURRENT] = outer;
  }
}

export function currentScope(): Scope {
  const current = shared[CURRENT];
  if (!current) throw new Error('this property has meaning only inside a manifest');
  return current;
}
