import fs from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Cleanups, runAll } from '../../components/common/cleanups.js';
import { fileError, messageOf, TrustwireError } from '../../components/common/error.js';
import { acquireLock } from '../../components/common/lock.js';
import { createLogger, type Logger, type LogLevel, type LogSink } from '../../components/common/logger.js';
import { NIL_UUID } from '../../components/common/uuid.js';
import { Assembly, type Surroundings } from '../../components/config/assembly.js';
import type { ManifestNode } from '../../components/config/component.js';
import { hostingGroups } from '../../components/config/hosting.js';
import type { Listener } from '../../components/config/listener-component.js';
import {
  isServiceNode,
  type Manifest,
  reachOf,
  servicesCalledBy,
  type ServiceNode,
} from '../../components/config/manifest.js';
import { DEPLOYMENT } from '../../components/config/manifest-schema.js';
import type { PlatformEvent } from '../../components/platform/events.js';
import type { Platform } from '../../components/platform/platform.js';
import {
  type Credentials,
  DirectTransport,
  type DirectoryEntry,
} from '../../components/rpc/direct-transport.js';
import type { Traffic } from '../../components/rpc/traffic/traffic.js';
import type { Transport } from '../../components/rpc/transport.js';
import { callersFirst } from '../../environments/supervision/stop-order.js';
import { Supervisor } from '../../environments/supervision/supervisor.js';
import { boot } from './boot.js';
import { launcherFor } from './launcher.js';
import { openServerLog } from './server-log.js';
import { trafficOf } from './traffic.js';

export interface RuntimeOptions {
  /** Takes the log records, in place of the manifest's file or standard error. */
  readonly log?: LogSink;
  /** The least level written to standard error, where the manifest gives none. */
  readonly logLevel?: LogLevel;
  /** For one short job: every service but a partition runs in this thread, and each starts at its first call. */
  readonly onDemand?: boolean;
  /** By default, all of the manifest's. */
  readonly listeners?: readonly ManifestNode[];
}

/** A running deployment: its platform, services and listeners, and the one directory that all calls pass. */
export class Runtime {
  readonly listeners = new Map<string, Listener>();
  readonly supervisors = new Map<ServiceNode, Supervisor>();
  platform!: Platform;
  readonly #directory = new Map<string, DirectoryEntry>();
  readonly #cleanups = new Cleanups();
  #assembly!: Assembly;
  #log!: Logger;
  #traffic!: Traffic;
  #stopped?: Promise<void>;
  #resetting?: Promise<void>;
  #onHalt!: () => void;
  /** Resolves when the platform has halted the deployment, which is then stopping. */
  readonly halted = new Promise<void>((resolve) => (this.#onHalt = resolve));

  private constructor(readonly manifest: Manifest) {}

  static async start(manifest: Manifest, options: RuntimeOptions = {}): Promise<Runtime> {
    if (manifest.root.compatible === undefined) {
      const problem = `this is a fragment, not a deployment; give its root "compatible": "${DEPLOYMENT}"`;
      throw new TrustwireError('INVALID_MANIFEST', `${manifest.source.file}: ${problem}.`);
    }
    const runtime = new Runtime(manifest);
    try {
      await runtime.#start(options);
      return runtime;
    } catch (error) {
      await runtime.stop().catch(() => undefined);
      throw error;
    }
  }

  transportFor(credentials: Credentials): Transport {
    return new DirectTransport(this.#directory, credentials, this.#log, this.#traffic);
  }

  /** The instance of a node in this thread, until the deployment stops. It acts as the service that uses it. */
  instanceOf(node: ManifestNode): Promise<unknown> {
    const user = isServiceNode(node)
      ? node
      : this.manifest.services.find((service) => reachOf(this.manifest, service).has(node));
    const panic = (reason: string): void =>
      this.#log.error('node.failed', { node: node.path, message: reason });
    return this.#assembly.instanceOf(node, {
      identity: user?.addresses[0].uuid ?? NIL_UUID,
      cleanups: this.#cleanups,
      panic,
    });
  }

  /** Listeners first, then each service before those that it calls, then the platform. */
  stop(): Promise<void> {
    return (this.#stopped ??= this.#cleanups.run());
  }

  async #start({
    log: sink,
    logLevel = 'warn',
    onDemand,
    listeners = this.manifest.listeners,
  }: RuntimeOptions): Promise<void> {
    const log = await openServerLog(this.manifest.root.log, logLevel, this.#cleanups, sink);
    this.#log = createLogger(log);
    this.#traffic = trafficOf(this.manifest, this.supervisors, this.#log);
    const surroundings: Surroundings = {
      log,
      traffic: this.#traffic,
      transportFor: (credentials) => this.transportFor(credentials),
      open: (service, client, delegates) =>
        this.transportFor({ client, mayDelegate: true }).open(service, delegates),
    };
    this.#assembly = new Assembly(this.manifest, surroundings);
    await this.#startPlatform();

    for (const planned of hostingGroups(this.manifest)) {
      const group =
        onDemand && !planned.placement ? { ...planned, environment: 'in-process' as const } : planned;
      const launch = launcherFor(group, this.manifest, this.platform, this.#assembly, surroundings, (event) =>
        this.#onEvent(event, supervisor),
      );
      const supervisor: Supervisor = new Supervisor(group, launch, this.#log);
      for (const service of group.services) this.supervisors.set(service, supervisor);
    }
    for (const [service, supervisor] of this.supervisors) this.#register(service, supervisor);
    this.#cleanups.add(async () => {
      await this.#resetting;
      await runAll(callersFirst(this.supervisors.values()).map((supervisor) => () => supervisor.stop()));
    });
    this.#cleanups.add(this.platform.events.subscribe((event) => this.#onEvent(event)));
    if (!onDemand) await Promise.all([...this.supervisors.values()].map((supervisor) => supervisor.start()));

    for (const node of listeners) this.listeners.set(node.name, (await this.instanceOf(node)) as Listener);
  }

  async #startPlatform(): Promise<void> {
    // The lock is taken after the platform is made, but must outlast it.
    const lock = new Cleanups();
    this.#cleanups.add(() => lock.run());
    this.platform = await this.#assembly.createPlatform(this.#cleanups, (message) =>
      this.#log.error('platform.failed', { message }),
    );
    const { stateDirectory } = this.platform;
    if (stateDirectory !== undefined) {
      await fs.promises.mkdir(stateDirectory, { recursive: true, mode: 0o700 }).catch((error: unknown) => {
        throw fileError(`create the state folder ${stateDirectory}`, error);
      });
      const held = await acquireLock(stateDirectory);
      lock.add(() => held.release());
    }
    await boot(this.platform, this.manifest);
  }

  #register(service: ServiceNode, supervisor: Supervisor): void {
    const { manifest } = this;
    for (const called of servicesCalledBy(manifest, service)) {
      const dependency = this.supervisors.get(called);
      if (dependency && dependency !== supervisor) supervisor.dependencies.add(dependency);
    }
    // A service may call exactly the services that its node refers to.
    const isReferrer = new Map(
      manifest.services.map((other) => [other.addresses[0].uuid, reachOf(manifest, other).has(service)]),
    );
    const admits = (client: string): boolean =>
      isReferrer.get(client) ?? service.settings.clients?.includes(client) ?? true;
    for (const { name, uuid, protobufAliasOf } of service.addresses) {
      this.#directory.set(uuid, {
        name,
        uuid,
        protocol: service.component.protocol,
        isProtobufAlias: protobufAliasOf !== undefined,
        admits,
        open: (client) => supervisor.open(service.addresses[0].uuid, client),
      });
    }
  }

  /** `origin` is the environment where the event arose, if not this one. */
  async #onEvent(event: PlatformEvent, origin?: Supervisor): Promise<void> {
    if (event.type === 'reset' || event.type === 'halt') {
      this.#log.warn(`platform.${event.type}`, { reason: event.reason });
      if (event.type === 'halt') void this.#halt();
      else if (!this.#stopped) this.#resetting ??= this.#reset().finally(() => (this.#resetting = undefined));
      return;
    }
    const others = [...new Set(this.supervisors.values())].filter((supervisor) => supervisor !== origin);
    await Promise.all([
      origin && this.platform.events.deliver(event),
      ...others.map((other) => other.deliver(event)),
    ]);
  }

  async #halt(): Promise<void> {
    await nextTurn();
    this.#onHalt();
    await this.stop().catch((error: unknown) =>
      this.#log.error('platform.halt-failed', { message: messageOf(error) }),
    );
  }

  /** Connections stay open across a reset, and their calls wait for it. */
  async #reset(): Promise<void> {
    await nextTurn();
    const started = callersFirst(this.supervisors.values()).filter(({ state }) => state !== 'idle');
    await runAll([
      ...started.map((supervisor) => () => supervisor.suspend()),
      () => boot(this.platform, this.manifest),
      () => Promise.all(started.map((supervisor) => supervisor.start())),
    ]).catch((error: unknown) => this.#log.error('platform.reset-failed', { message: messageOf(error) }));
  }
}
