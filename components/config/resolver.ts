import path from 'node:path';
import { isJsonObject, type Json, type JsonObject } from '../common/json.js';
import { suggestion } from '../common/near-name.js';
import { canonicalUuid, NIL_UUID } from '../common/uuid.js';
import { PLATFORM } from '../platform/platform.js';
import { type Catalogue, compatibleNames } from './catalogue.js';
import type { Component, ManifestNode } from './component.js';
import type { Kind, Reference } from './kind.js';
import { LISTENER } from './listener-component.js';
import {
  isServiceNode,
  type Manifest,
  type ManifestSource,
  PLATFORM_PATH,
  type ServiceNode,
} from './manifest.js';
import { clientSchema, rootSchema, serviceSchema } from './manifest-schema.js';
import { Problems } from './problems.js';
import { type Scope, withScope } from './scope.js';
import { addressesOf } from './service-addresses.js';
import { isService, SERVICE } from './service-component.js';
import { isPermanent, toScratch } from './test-settings.js';

const SERVICE_PROPERTIES = Object.keys(serviceSchema.shape);
const SECTION_OF_KIND: Partial<Record<string, string>> = {
  [SERVICE.name]: '/services/',
  [LISTENER.name]: '/listeners/',
  [PLATFORM.name]: PLATFORM_PATH,
};

function pathsOfObjects(value: Json, at: string, paths = new Map<unknown, string>()): Map<unknown, string> {
  if (typeof value !== 'object' || value === null) return paths;
  paths.set(value, at);
  for (const [key, child] of Object.entries(value)) pathsOfObjects(child, `${at}/${key}`, paths);
  return paths;
}

function pick(node: JsonObject, isWanted: (key: string) => boolean): JsonObject {
  return Object.fromEntries(Object.entries(node).filter(([key]) => isWanted(key)));
}

/** Turns a manifest's tree into nodes, with every property parsed and every reference followed. */
class Resolver {
  readonly #problems: Problems;
  readonly #paths: Map<unknown, string>;
  /** By path. It grows as references come upon nodes written inline. */
  readonly #declared = new Map<string, Json>();
  readonly #clients = new Map<string, string>();

  constructor(
    private readonly source: ManifestSource,
    private readonly catalogue: Catalogue,
  ) {
    this.#problems = new Problems(source.file);
    this.#paths = pathsOfObjects(source.tree, '');
  }

  resolve(): Manifest {
    const root = withScope(this.#scope([]), () => this.#problems.parse(rootSchema, this.source.tree, ''));
    this.#problems.throwIfAny();
    if (!root) throw new RangeError('A root that fails to parse has problems.');

    for (const [name, client] of Object.entries(root.clients)) {
      this.#clients.set(
        name,
        this.#problems.parse(clientSchema, client, `/clients/${name}`)?.uuid ?? NIL_UUID,
      );
    }
    if (root.platform !== undefined) this.#declared.set(PLATFORM_PATH, root.platform as Json);
    for (const section of ['devices', 'services', 'listeners'] as const) {
      for (const [name, node] of Object.entries(root[section])) {
        if (/^$|[/\p{Cc}]/u.test(name))
          this.#problems.add(`/${section}`, `${JSON.stringify(name)} cannot name a node`);
        else this.#declared.set(`/${section}/${name}`, node as Json);
      }
    }

    const nodes = new Map<string, ManifestNode>();
    for (const [at, raw] of this.#declared) {
      const node = this.#parseNode(at, raw);
      if (node) nodes.set(at, node);
    }
    this.#problems.throwIfAny();
    const all = [...nodes.values()];
    const listeners = all.filter(({ component }) => component.kind.name === LISTENER.name);
    return {
      source: this.source,
      root,
      nodes,
      clients: this.#clients,
      services: all.filter(isServiceNode).filter((node) => this.source.scratch ?? isPermanent(node)),
      listeners,
    };
  }

  #componentOf(raw: Json | undefined): Component | undefined {
    return compatibleNames(raw)
      .map((name) => this.catalogue.loaded.get(name))
      .find(Boolean);
  }

  #parseNode(at: string, raw: Json): ManifestNode | ServiceNode | undefined {
    const component = this.#componentOf(raw);
    if (!component || !isJsonObject(raw)) return void this.#problems.add(at, this.#whyUnknown(raw));
    const home = SECTION_OF_KIND[component.kind.name];
    if (
      home !== Object.values(SECTION_OF_KIND).find((section) => at.replace(/(?<=.\/)[^/]*$/, '') === section)
    ) {
      const place = home?.replaceAll('/', '') ?? 'devices';
      return void this.#problems.add(
        at,
        `${component.compatible} is a ${component.kind.name}; put it under "${place}"`,
      );
    }

    const references: Reference[] = [];
    const shared = ['compatible', ...(isService(component) ? SERVICE_PROPERTIES : [])];
    return withScope(this.#scope(references), () => {
      const config = this.#problems.parse(
        component.schema,
        pick(raw, (key) => !shared.includes(key)),
        at,
        shared,
      );
      const node = { name: path.posix.basename(at), path: at, component, config, references };
      if (!isService(component)) return node;
      const settings = this.#problems.parse(
        serviceSchema,
        pick(raw, (key) => SERVICE_PROPERTIES.includes(key)),
        at,
      );
      if (!settings) return undefined;
      const prepared = this.source.prepared?.[at];
      for (const called of prepared?.references ?? []) references.push({ kind: SERVICE, path: called });
      return {
        ...node,
        component,
        prepared,
        settings: { ...settings, environment: prepared?.placement?.environment ?? settings.environment },
        addresses: [...addressesOf(node.name, component, settings.uuid), ...(prepared?.aliases ?? [])],
      };
    });
  }

  #whyUnknown(raw: Json): string {
    const [name] = compatibleNames(raw);
    if (name === undefined) return 'a node is an object with a "compatible" name';
    const remedy =
      suggestion(name, this.catalogue.names) || '; list the module that defines it under "modules"';
    return `no component is called ${JSON.stringify(name)}${remedy}`;
  }

  #scope(references: Reference[]): Scope {
    return {
      resolvePath: (file, isOnlyRead) => {
        const { directory, scratch } = this.source;
        const real = path.resolve(directory, file);
        return scratch && !isOnlyRead ? toScratch(scratch, real) : real;
      },
      identify: (name) => this.#identify(name),
      refer: (kind, target) => {
        const reference = { kind, path: this.#follow(kind, target) };
        references.push(reference);
        return reference;
      },
    };
  }

  /** The path that `&name` stands for, among `candidates`. */
  #lookUp(reference: string, candidates: string[], what: string): string {
    const name = reference.slice(1).replace(/^\{(.*)\}$/, '$1');
    const [found, rival] = candidates.filter(
      (at) => at === name || at.slice(at.indexOf('/', 1) + 1) === name,
    );
    if (rival)
      throw new Error(
        `${JSON.stringify(reference)} could be "&${found}" or "&${rival}"; write the one you mean`,
      );
    if (found) return found;
    const near = suggestion(
      reference,
      candidates.map((at) => `&${path.posix.basename(at)}`),
    );
    throw new Error(`${JSON.stringify(reference)} refers to no ${what} in this manifest${near}`);
  }

  #follow(kind: Kind, target: Json): string {
    let at = this.#paths.get(target);
    if (at !== undefined && isJsonObject(target)) {
      this.#declared.set(at, target);
    } else if (typeof target === 'string' && target.startsWith('&')) {
      const named = [...this.#declared.keys()].filter((key) => /^\/(devices|services)\/[^/]+$/.test(key));
      at = this.#lookUp(target, named, 'device or service');
    } else {
      throw new Error(`name a ${kind.name} as "&name", or write its node in place`);
    }
    const component = this.#componentOf(this.#declared.get(at));
    const standIns = component && isService(component) ? (component.standIns ?? []) : [];
    if (component && ![component, ...standIns].some((offer) => offer.kind.name === kind.name)) {
      throw new Error(`this needs a ${kind.name}, but ${at} is a ${component.compatible}`);
    }
    return at;
  }

  #identify(reference: string): string {
    const clients = [...this.#clients.keys()].map((name) => `/clients/${name}`);
    const services = [...this.#declared.keys()].filter((key) => /^\/services\/[^/]+$/.test(key));
    const at = this.#lookUp(reference, [...clients, ...services], 'client or service');
    const name = path.posix.basename(at);
    if (clients.includes(at)) return this.#clients.get(name) ?? NIL_UUID;
    const raw = this.#declared.get(at);
    const component = this.#componentOf(raw);
    // A faulty service is reported at its own node.
    if (!component || !isService(component) || !isJsonObject(raw)) return NIL_UUID;
    return addressesOf(name, component, typeof raw.uuid === 'string' ? canonicalUuid(raw.uuid) : undefined)[0]
      .uuid;
  }
}

/** Reads no files, and leaves out the checks that span nodes. */
export function resolveManifest(source: ManifestSource, catalogue: Catalogue): Manifest {
  return new Resolver(source, catalogue).resolve();
}
