import type { Protocol } from '../../protocols/runtime/protocol.js';
import type { Awaitable } from '../common/awaitable.js';
import type { ProviderFactory } from '../rpc/session.js';
import type { Component, ServiceConnector } from './component.js';
import { defineKind, type Kind, type Reference } from './kind.js';
import type { Prepare } from './preparation.js';

/** A reference of this kind may name any service, and resolves to a way of calling it. */
export const SERVICE = defineKind<ServiceConnector>('service');

/** Lets a reference of another kind name this service, by giving the client that stands in for it. */
export interface StandIn<Instance = unknown> {
  readonly kind: Kind<Instance>;
  create(service: ServiceConnector): Awaitable<Instance>;
}

/** Every service node also takes `environment`, `clients`, `uuid` and `restart`; its schema leaves those out. */
export interface ServiceComponent<Config = unknown, Provider = unknown> extends Component<
  Config,
  ProviderFactory<Provider>
> {
  readonly protocol: Protocol<unknown, Provider>;
  /** Which of the protocol's instances this is; by default the first. */
  readonly instance?: string;
  readonly standIns?: readonly StandIn[];
  /** @internal */
  readonly prepare?: Prepare;
  /** @internal The service in whose environment it runs, whatever its own node says. */
  hostedWith?(config: Config): Reference | undefined;
  /** @internal The socket of the other deployment, for a proxy. */
  forwardsTo?(config: Config): string;
}

export function defineService<Config, Provider>(
  service: Omit<ServiceComponent<Config, Provider>, 'kind'>,
): ServiceComponent<Config, Provider> {
  return { ...service, kind: { name: SERVICE.name } };
}

export function isService(component: Component): component is ServiceComponent {
  return component.kind.name === SERVICE.name;
}
