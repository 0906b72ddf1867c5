/** What a node is to the nodes that refer to it, such as a block store. */
export interface Kind<Instance = unknown> {
  readonly name: string;
  /** Never set: it carries the type. */
  readonly instance?: Instance;
}

export function defineKind<Instance>(name: string): Kind<Instance> {
  return { name };
}

/** A property that names another node, or holds one inline. */
export interface Reference<Instance = unknown> {
  readonly kind: Kind<Instance>;
  /** The node's path in the manifest, such as `/devices/flash`. */
  readonly path: string;
}
