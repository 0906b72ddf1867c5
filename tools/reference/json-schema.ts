import type { Component } from '../../components/config/component.js';
import { LISTENER } from '../../components/config/listener-component.js';
import { clientSchema, rootSchema, serviceSchema } from '../../components/config/manifest-schema.js';
import { isService, SERVICE } from '../../components/config/service-component.js';
import { PLATFORM } from '../../components/platform/platform.js';
import { builtInComponents } from '../../deployments/registry/index.js';
import { z } from '../../external/zod.js';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

export async function allComponents(): Promise<Component[]> {
  const components: Component[] = [];
  for (const load of Object.values(builtInComponents)) components.push((await load()).default);
  return components;
}

/** Zod leaves out a default that stands after a transform, since it is no input; ours are all valid as input. */
function restoreDefault({
  zodSchema,
  jsonSchema,
}: {
  zodSchema: z.core.$ZodTypes;
  jsonSchema: JsonSchema;
}): void {
  const { def } = zodSchema._zod;
  if (def.type !== 'default') return;
  const value: unknown = def.defaultValue;
  if (typeof value === 'bigint') jsonSchema.default = Number(value);
  else if (typeof value !== 'object') jsonSchema.default = value;
}

export function jsonSchemaOf(schema: z.ZodType): JsonSchema {
  const converted = z.toJSONSchema(schema, {
    io: 'input',
    unrepresentable: 'any',
    target: 'draft-7',
    override: restoreDefault,
  });
  delete converted.$schema;
  return converted;
}

/** Editors complete by `compatible`. A name that is not built in may come from a module, and so passes. */
function nodeSchema(components: Component[]): JsonSchema {
  const cases = components.map((component) => {
    const own = jsonSchemaOf(component.schema);
    const shared = isService(component) ? jsonSchemaOf(serviceSchema).properties : {};
    return {
      if: {
        properties: { compatible: { const: component.compatible } },
        required: ['compatible'],
        not: { required: ['$include'] },
      },
      then: {
        ...own,
        description: component.description,
        properties: { compatible: true, ...shared, ...own.properties },
      },
    };
  });
  return {
    type: 'object',
    properties: { compatible: { examples: components.map(({ compatible }) => compatible) } },
    allOf: cases,
  };
}

/** The JSON Schema of a manifest, for editors. */
export async function manifestJsonSchema(): Promise<JsonSchema> {
  const components = await allComponents();
  const placed = [PLATFORM, SERVICE, LISTENER].map(({ name }) => name);
  const ofKind = (name: string): JsonSchema =>
    nodeSchema(components.filter(({ kind }) => kind.name === name));
  const byName = (node: JsonSchema): JsonSchema => ({ type: 'object', additionalProperties: node });
  const root = jsonSchemaOf(rootSchema);
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Trustwire manifest',
    allowComments: true,
    allowTrailingCommas: true,
    ...root,
    properties: {
      ...root.properties,
      platform: ofKind(PLATFORM.name),
      clients: byName(jsonSchemaOf(clientSchema)),
      devices: byName(nodeSchema(components.filter(({ kind }) => !placed.includes(kind.name)))),
      services: byName(ofKind(SERVICE.name)),
      listeners: byName(ofKind(LISTENER.name)),
    },
  };
}
