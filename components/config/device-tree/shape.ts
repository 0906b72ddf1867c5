// A blob does not say what its bytes mean, so the type of each value comes from the component's schema.
import { z } from '../../../external/zod.js';
import type { Catalogue } from '../catalogue.js';
import { DEPLOYMENT, rootSchema, serviceSchema } from '../manifest-schema.js';
import { isService } from '../service-component.js';

type Schema = z.core.JSONSchema.JSONSchema;
export type ValueType = 'integer' | 'wide integer' | 'boolean' | 'hex' | 'reference' | 'text';

/** What boards and dtc put in nodes. In Trustwire's nodes it is left out, unless the schema has that name. */
const BOOKKEEPING =
  /^(#.*-cells|(linux,)?phandle|reg|ranges|status|name|label|model|device_type|interrupt-parent|__\w+__)$/;
const BOARD_NODES = /^(aliases|chosen|cpus|memory|reserved-memory|soc)(@|$)/;

const TYPES: Partial<Record<string, ValueType>> = {
  integer: 'integer',
  number: 'integer',
  '64-bit integer': 'wide integer',
  boolean: 'boolean',
  hex: 'hex',
  string: 'text',
};

const isSchema = (value: unknown): value is Schema =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function typeOf({ title = '', type }: Schema): ValueType | undefined {
  return title.startsWith('&') ? 'reference' : (TYPES[title] ?? TYPES[String(type)]);
}

function alternativesOf(schema: Schema): Schema[] {
  const parts = typeOf(schema) ? undefined : (schema.anyOf ?? schema.oneOf ?? schema.allOf);
  return parts ? parts.flatMap(alternativesOf) : [schema];
}

const jsonSchemaOf = (schema: z.ZodType): Schema =>
  z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });

/** What is wanted at one place in a tree. */
export class Shape {
  private constructor(
    private readonly components: ReadonlyMap<string, Schema[]>,
    private readonly alternatives: readonly Schema[],
    /** The `compatible` name of the node here, if Trustwire knows it. */
    readonly compatible: string | undefined,
    /** Whether this place is in a node that Trustwire knows, rather than in the rest of a board. */
    readonly isOurs: boolean,
  ) {}

  /** The place of a root node, where any of the catalogue's components may turn up. */
  static outermost({ loaded }: Catalogue): Shape {
    const components = new Map([[DEPLOYMENT, [jsonSchemaOf(rootSchema)]]]);
    for (const [name, component] of loaded) {
      components.set(
        name,
        [component.schema, ...(isService(component) ? [serviceSchema] : [])].map(jsonSchemaOf),
      );
    }
    return new Shape(components, [], undefined, false);
  }

  get isList(): boolean {
    return this.alternatives.length > 0 && this.alternatives.every(({ type }) => type === 'array');
  }

  /** The type of the value, or of a list's items. It is undefined where the schema is silent or allows several. */
  get type(): ValueType | undefined {
    const scalars = this.item.alternatives.filter(({ type }) => type !== 'object');
    const types = new Set(scalars.map(typeOf));
    return types.has('reference') ? 'reference' : types.size === 1 ? [...types][0] : undefined;
  }

  get item(): Shape {
    return this.isList ? this.within(({ items }) => items) : this;
  }

  member(name: string): Shape {
    return this.within(({ properties = {}, additionalProperties }) =>
      Object.hasOwn(properties, name) ? properties[name] : additionalProperties,
    );
  }

  /** The shape of a node that stands here and has these `compatible` names. */
  ofNode(compatibles: readonly string[]): Shape {
    const known = compatibles
      .map((name) => name.trim().toLowerCase())
      .find((name) => this.components.has(name));
    if (known === undefined) return this.item;
    return new Shape(this.components, this.components.get(known)?.flatMap(alternativesOf) ?? [], known, true);
  }

  ignoresProperty(name: string): boolean {
    return (
      this.isOurs && BOOKKEEPING.test(name) && !this.alternatives.some(({ properties }) => properties?.[name])
    );
  }

  ignoresNode(name: string): boolean {
    return this.compatible === DEPLOYMENT && (BOARD_NODES.test(name) || this.ignoresProperty(name));
  }

  private within(select: (schema: Schema) => unknown): Shape {
    const schemas = this.alternatives.map(select).filter(isSchema);
    return new Shape(this.components, schemas.flatMap(alternativesOf), undefined, this.isOurs);
  }
}
