import type { z } from '../../external/zod.js';
import type { Caller } from '../../protocols/runtime/protocol.js';
import type { Awaitable } from '../common/awaitable.js';
import type { Json } from '../common/json.js';
import type { Logger } from '../common/logger.js';
import type { Platform } from '../platform/platform.js';
import type { ProtocolTraits } from '../rpc/transport.js';
import type { Kind, Reference } from './kind.js';
import type { Preparation } from './preparation.js';

/** Where a secret comes from. Only `Context.readSecret` sees its value. */
export type Secret = { readonly file: string } | { readonly env: string };

/** A node of a manifest, with its properties parsed. */
export interface ManifestNode<Config = unknown> {
  readonly name: string;
  readonly path: string;
  readonly component: Component<Config>;
  readonly config: Config;
  readonly references: readonly Reference[];
}

export interface CheckContext {
  readonly node: ManifestNode;
  /** Every node of the manifest, by path. */
  readonly nodes: ReadonlyMap<string, ManifestNode>;
  /** Fails the check. `problem` gives cause and remedy, as a clause; `at` is a path below the node. */
  report(problem: string, at?: string): void;
  /** Tells the user something that is no fault. */
  note(text: string, at?: string): void;
  /** Adds a finding, such as partitions read from a disk, to the resolved tree. */
  show(property: string, value: Json): void;
}

export interface Context {
  /** The node's path in the manifest. */
  readonly path: string;
  /** The UUID of the service that this node is, or works for. */
  readonly identity: string;
  readonly platform: Platform;
  readonly log: Logger;
  /** The instance of a node. Where the node is a service, it is a client that stands in for that kind. */
  resolve<Instance>(reference: Reference<Instance>): Promise<Instance>;
  /** A file's bytes, or an environment variable's text as UTF-8. */
  readSecret(secret: Secret): Promise<Buffer>;
  /** Cleanups run in reverse order, and before those of the nodes that this one refers to. */
  onStop(cleanup: () => Awaitable<void>): void;
  /** Fails the service's calls in flight, and has it restarted as its manifest node says. */
  panic(reason: string): void;
  /** @internal */
  readonly prepared?: Preparation;
  /** @internal For a placed service, which knows those that it may call by their UUIDs alone. */
  connect(service: string, protocol: ProtocolTraits): Caller;
}

/** What a `compatible` name stands for. */
export interface Component<Config = unknown, Instance = unknown> {
  readonly compatible: string;
  readonly kind: Kind<Instance>;
  /** One sentence for the manifest reference. */
  readonly description: string;
  /** A `z.strictObject` of the node's properties, each with `.describe()`. It reads no files. */
  readonly schema: z.ZodType<Config>;
  /** Checks that need other nodes, or files. It changes nothing. */
  check?(config: Config, context: CheckContext): Awaitable<void>;
  create(config: Config, context: Context): Awaitable<Instance>;
}

export function defineComponent<Config, Instance>(
  component: Component<Config, Instance>,
): Component<Config, Instance> {
  return component;
}

/** Connects one service to another. */
export interface ServiceConnector {
  /** The UUID under which `connect()` calls. */
  readonly identity: string;
  /** With `onBehalfOf`, calls are made under a UUID derived from both, which no other caller can have. */
  connect(onBehalfOf?: string): Caller;
}

/** Loads a component when a manifest first names it, so that start-up pays only for what it uses. */
export type ComponentTable = Readonly<Record<string, () => Promise<{ default: Component }>>>;
