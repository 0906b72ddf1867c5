import { rootSchema, serviceSchema } from '../../components/config/manifest-schema.js';
import type { z } from '../../external/zod.js';
import { allComponents, type JsonSchema, jsonSchemaOf } from './json-schema.js';

const cell = (text: string): string => text.replaceAll('|', '\\|').replace(/\s+/g, ' ');
const asSchema = (value: unknown): JsonSchema | undefined =>
  typeof value === 'object' ? (value as JsonSchema) : undefined;

function typeOf(schema: JsonSchema): string {
  const choices = schema.anyOf ?? schema.oneOf;
  if (schema.title) return schema.title;
  if (choices) return [...new Set(choices.map(typeOf))].join(' or ');
  if (schema.enum || 'const' in schema) return (schema.enum ?? [schema.const]).map(String).join(' | ');
  if (schema.type === 'array') return `list of ${typeOf(asSchema(schema.items) ?? {})}`;
  return String(schema.type ?? 'value');
}

function rowsOf(schema: JsonSchema, prefix = ''): string[] {
  if (schema.title) return [];
  const named = Object.entries(schema.properties ?? {}).flatMap(([name, value]) => {
    const property = asSchema(value) ?? {};
    const given = typeof property.default === 'object' ? undefined : JSON.stringify(property.default);
    const fallback = schema.required?.includes(name) ? 'required' : given ? `\`${given}\`` : '';
    const row = [`\`${prefix}${name}\``, typeOf(property), fallback, property.description ?? ''];
    return [`| ${row.map(cell).join(' | ')} |`, ...rowsOf(property, `${prefix}${name}.`)];
  });
  const [others, items] = [asSchema(schema.additionalProperties), asSchema(schema.items)];
  return [
    ...named,
    ...(others ? rowsOf(others, `${prefix}NAME.`) : []),
    ...(items ? rowsOf(items, prefix.replace(/\.$/, '[].')) : []),
    ...(schema.anyOf ?? schema.oneOf ?? []).flatMap((choice) => rowsOf(choice, prefix)),
  ];
}

function tableOf(schema: z.ZodType): string {
  const rows = rowsOf(jsonSchemaOf(schema));
  return rows.length === 0
    ? 'It has no properties of its own.'
    : ['| Property | Type | Default | Meaning |', '| --- | --- | --- | --- |', ...rows].join('\n');
}

export async function manifestReference(): Promise<string> {
  const components = await allComponents();
  const kinds = [...new Set(components.map(({ kind }) => kind.name))].sort();
  const sections = kinds.flatMap((name) => [
    `## Kind: ${name}`,
    ...components
      .filter(({ kind }) => kind.name === name)
      .flatMap(({ compatible, description, schema }) => [
        `### \`${compatible}\``,
        description,
        tableOf(schema),
      ]),
  ]);
  const parts = [
    '<!-- Generated from the schemas by "npm run generate". Do not edit. -->',
    '# Manifest reference',
    'Every built-in `compatible` name and its properties. [Manifests](manifests.md) explains the syntax and the types.',
    '## The root',
    tableOf(rootSchema),
    '## Every service',
    tableOf(serviceSchema),
    ...sections,
  ];
  return `${parts.join('\n\n')}\n`;
}
