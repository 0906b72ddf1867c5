import type { ServiceInstance } from '../../protocols/runtime/protocol.js';
import type { JsonObject } from '../common/json.js';
import type { Measurement } from '../platform/platform.js';
import type { Manifest, ServiceNode } from './manifest.js';
import type { EnvironmentName } from './manifest-schema.js';
import { Problems } from './problems.js';
import type { UserModule } from './user-module.js';

/** Where a service runs, when that is not for its node to say. Its environment is told of no other node. */
export interface Placement {
  /** Services that name one group share one environment. */
  readonly group: string;
  readonly environment: Exclude<EnvironmentName, 'in-process'>;
  /** Whether the process is restricted by Node's permission model. */
  readonly sandboxed: boolean;
  /** The interrupt lines that it may raise. Its other platform events are dropped. */
  readonly raises: readonly string[];
  /** The node's properties as that environment sees them, so with no reference. */
  readonly properties: JsonObject;
}

/** What a service node gains from files while its manifest loads. It is plain data, so that it can travel. */
export interface Preparation {
  /** The paths of further services that it may call. */
  readonly references?: readonly string[];
  readonly aliases?: readonly ServiceInstance[];
  readonly placement?: Placement;
  /** Measured at boot, and evaluated by nobody but the service. */
  readonly module?: UserModule;
  /** Of the other files that it was prepared from. */
  readonly measurements?: readonly Measurement[];
  readonly data?: unknown;
}

/** Sees all the nodes of one component at once, and gives their preparations by path. It changes nothing. */
export type Prepare = (
  nodes: readonly ServiceNode[],
  manifest: Manifest,
  problems: Problems,
) => Promise<Record<string, Preparation>>;

export async function prepareServices(manifest: Manifest): Promise<Record<string, Preparation>> {
  const problems = new Problems(manifest.source.file);
  const prepared: Record<string, Preparation> = {};
  for (const component of new Set(manifest.services.map((service) => service.component))) {
    const nodes = manifest.services.filter((service) => service.component === component);
    Object.assign(prepared, await component.prepare?.(nodes, manifest, problems));
  }
  problems.throwIfAny();
  return prepared;
}
