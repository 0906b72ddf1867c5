import { Cleanups } from '../common/cleanups.js';
import { messageOf, TrustwireError } from '../common/error.js';
import { createLogger, type LogSink } from '../common/logger.js';
import { NIL_UUID } from '../common/uuid.js';
import type { Platform } from '../platform/platform.js';
import { ChannelCaller } from '../rpc/caller.js';
import { DeferredChannel } from '../rpc/deferred-channel.js';
import type { Credentials } from '../rpc/direct-transport.js';
import { LocalService } from '../rpc/local-service.js';
import type { ProviderFactory } from '../rpc/session.js';
import type { Traffic } from '../rpc/traffic/traffic.js';
import type { Channel, Transport } from '../rpc/transport.js';
import type { ManifestNode, ServiceConnector } from './component.js';
import type { Reference } from './kind.js';
import type { ListenerContext } from './listener-component.js';
import { isServiceNode, type Manifest, nodeAt, PLATFORM_PATH, type ServiceNode } from './manifest.js';
import { readSecret } from './secret.js';

/** What the nodes of one environment get from outside it. */
export interface Surroundings {
  readonly log: LogSink;
  /** Opens `service` for `caller`, which acts on behalf of `delegates`. */
  open(service: string, caller: string, delegates: readonly string[]): Promise<Channel>;
  /** Only the main environment has listeners. */
  transportFor?(credentials: Credentials): Transport;
  readonly traffic?: Traffic;
}

/** Whoever asked for an instance. Releasing it stops every node that nobody else uses. */
export interface Holder {
  /** The UUID under which its nodes call services. */
  readonly identity: string;
  readonly cleanups: Cleanups;
  panic(reason: string): void;
}

interface LiveNode {
  readonly instance: Promise<unknown>;
  readonly holders: Set<Holder>;
  readonly cleanups: Cleanups;
}

/** An error at start-up gets the place in the manifest that it came from, once. */
function placed(error: unknown, file: string, path: string): TrustwireError {
  const known = error instanceof TrustwireError ? error : undefined;
  if (known?.message.includes(`${file}: /`)) return known;
  const options = { status: known?.status, cause: error };
  return new TrustwireError(known?.code ?? 'GENERIC_ERROR', `${file}: ${path}: ${messageOf(error)}`, options);
}

/** The instances of a manifest's nodes in one environment. Each is made when first needed, and made once. */
export class Assembly {
  readonly #live = new Map<ManifestNode, LiveNode>();
  #platform?: Platform;

  constructor(
    private readonly manifest: Manifest,
    private readonly surroundings: Surroundings,
  ) {}

  /** Comes before any other node. */
  async createPlatform(cleanups: Cleanups, panic: Holder['panic']): Promise<Platform> {
    const node = nodeAt(this.manifest, PLATFORM_PATH);
    this.#platform = (await this.instanceOf(node, { identity: NIL_UUID, cleanups, panic })) as Platform;
    return this.#platform;
  }

  async startService(node: ServiceNode, cleanups: Cleanups, panic: Holder['panic']): Promise<LocalService> {
    const { name, uuid: identity } = node.addresses[0];
    const createProvider = (await this.instanceOf(node, {
      identity,
      cleanups,
      panic,
    })) as ProviderFactory<unknown>;
    const service = new LocalService(
      node.component.protocol,
      createProvider,
      createLogger(this.surroundings.log, { service: name }),
    );
    cleanups.add(() => service.closeSessions());
    return service;
  }

  instanceOf(node: ManifestNode, holder: Holder): Promise<unknown> {
    const live = this.#live.get(node) ?? this.#create(node, holder.identity);
    if (live.holders.has(holder)) return live.instance;
    live.holders.add(holder);
    holder.cleanups.add(async () => {
      live.holders.delete(holder);
      if (live.holders.size > 0) return;
      this.#live.delete(node);
      await live.instance.catch(() => undefined);
      await live.cleanups.run();
    });
    return live.instance;
  }

  #create(node: ManifestNode, identity: string): LiveNode {
    const holders = new Set<Holder>();
    const [own, dependencies, cleanups] = [new Cleanups(), new Cleanups(), new Cleanups()];
    cleanups.add(() => dependencies.run());
    cleanups.add(() => own.run());
    const panic = (reason: string): void => [...holders].forEach((holder) => holder.panic(reason));
    const self: Holder = { identity, cleanups: dependencies, panic };
    const context: ListenerContext = {
      manifest: this.manifest,
      path: node.path,
      identity,
      platform: this.#platform as Platform,
      log: createLogger(this.surroundings.log, { node: node.path }),
      resolve: (reference) => this.#resolve(reference, self, identity),
      resolveAs: (client, reference) => this.#resolve(reference, self, client),
      prepared: isServiceNode(node) ? node.prepared : undefined,
      connect: (service, protocol) => new ChannelCaller(this.#open(service, self, identity, []), protocol),
      readSecret,
      onStop: (cleanup) => own.add(cleanup),
      panic,
      traffic: this.surroundings.traffic as Traffic,
      transportFor: (credentials) => {
        if (!this.surroundings.transportFor)
          throw new TrustwireError('NOT_PERMITTED', 'Only a listener can admit clients.');
        return this.surroundings.transportFor(credentials);
      },
    };
    // Starting a tick later lets the first holder register, in case the node panics at once.
    const instance = Promise.resolve()
      .then(() => node.component.create(node.config, context))
      .catch((error: unknown) => Promise.reject(placed(error, this.manifest.source.file, node.path)));
    const live = { instance, holders, cleanups };
    this.#live.set(node, live);
    return live;
  }

  #open(service: string, holder: Holder, caller: string, delegates: readonly string[]): Channel {
    const channel = new DeferredChannel(() => this.surroundings.open(service, caller, delegates));
    holder.cleanups.add(() => channel.close());
    return channel;
  }

  async #resolve<Instance>(
    reference: Reference<Instance>,
    holder: Holder,
    caller: string,
  ): Promise<Instance> {
    const node = nodeAt(this.manifest, reference.path);
    if (!isServiceNode(node)) return (await this.instanceOf(node, holder)) as Instance;
    const connector: ServiceConnector = {
      identity: caller,
      connect: (onBehalfOf) => {
        const delegates = onBehalfOf === undefined ? [] : [onBehalfOf];
        const channel = this.#open(node.addresses[0].uuid, holder, caller, delegates);
        return new ChannelCaller(channel, node.component.protocol);
      },
    };
    const standIn = node.component.standIns?.find(({ kind }) => kind.name === reference.kind.name);
    return (standIn ? await standIn.create(connector) : connector) as Instance;
  }
}
