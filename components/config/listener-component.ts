import type { Awaitable } from '../common/awaitable.js';
import type { Credentials } from '../rpc/direct-transport.js';
import type { Traffic } from '../rpc/traffic/traffic.js';
import type { Transport } from '../rpc/transport.js';
import type { Component, Context } from './component.js';
import { defineKind, type Reference } from './kind.js';
import type { Manifest } from './manifest.js';

/** A way into a running deployment. It alone decides who a caller is. */
export interface Listener {
  /** As `connect()` or another program takes it, such as `unix:/run/app.sock`. */
  readonly address: string;
  /** The UUID of its client, where it has exactly one. */
  readonly client?: string;
  /** Stops taking connections, and resolves when those it has are closed by their clients. */
  retire?(): Promise<void>;
}

export interface ListenerContext extends Context {
  /** The state of the services, and the counts of calls and connections. */
  readonly traffic: Traffic;
  /** @internal */
  readonly manifest: Manifest;
  /** The deployment's services as one client may use them. Close it when the connection ends. */
  transportFor(credentials: Credentials): Transport;
  /** Like `resolve`, but a service is called with the rights of `client`. */
  resolveAs<Instance>(client: string, reference: Reference<Instance>): Promise<Instance>;
}

export const LISTENER = defineKind<Listener>('listener');

export interface ListenerComponent<Config> extends Component<Config, Listener> {
  create(config: Config, context: ListenerContext): Awaitable<Listener>;
}

export function defineListener<Config>(
  listener: Omit<ListenerComponent<Config>, 'kind'>,
): ListenerComponent<Config> {
  return { ...listener, kind: LISTENER };
}
