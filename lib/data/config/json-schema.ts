import * as z from 'zod';
import { CHECK_TYPES } from '@/checkers/registry';
import { writeDuration } from '@/lib/base/core/duration';
import { groupBy } from '@/lib/base/core/lists';
import { timeName } from '@/lib/base/fields/section';
import { UNIT_SUFFIXES } from '@/lib/base/fields/time';
import { CHANNEL_TYPES } from '@/lib/io/channels/registry';
import { configSchema } from './config';
import { channelSection } from './sections/channel';
import { MIRROR_TYPES, mirrorSection } from './sections/publish';
import { subscriberChannelSection } from './sections/subscribers';
import { targetSection } from './sections/target';

type Schema = z.core.JSONSchema.JSONSchema;

const VARIABLE: Schema = { $ref: '#/definitions/variable' };

const COMPARISON: Schema = { $ref: '#/definitions/comparison' };

/** A shorter schema takes hardly more room than a reference to it. */
const MIN_SHARED_LENGTH = 60;

function asSchema(value: unknown): Schema {
  return value as Schema;
}

/** Adds the spellings that the loader accepts beyond what zod can describe. */
function widen({ singleItem, orBoolean, isComparison, ...schema }: Schema): Schema {
  if (isComparison) return COMPARISON;
  if (orBoolean) return { anyOf: [{ type: 'boolean' }, widen(asSchema(schema.anyOf?.[0]))] };
  if (schema.items) schema.items = widen(asSchema(schema.items));
  if (singleItem) return { anyOf: [asSchema(schema.items), schema] };
  if (schema.additionalProperties) schema.additionalProperties = widen(asSchema(schema.additionalProperties));
  if (schema.properties) {
    const entries = Object.entries(schema.properties).flatMap(([key, value]): [string, Schema][] => {
      const property = asSchema(value);
      const name = timeName(key);
      if (!name) return [[key, widen(property)]];
      if (typeof property.default === 'number') property.default = writeDuration(property.default);
      const amounts = Object.keys(UNIT_SUFFIXES).map((unit): [string, Schema] => [
        name + unit,
        { $ref: '#/definitions/amount' },
      ]);
      return [[name, { anyOf: [property, { const: 0 }, VARIABLE] }], ...amounts];
    });
    return { ...schema, properties: Object.fromEntries(entries) };
  }
  if (schema.pattern) return { anyOf: [schema, VARIABLE] };
  // An unquoted 200 or true is text to us, and a number or a boolean to an editor.
  if (schema.type === 'string' && !schema.enum)
    return { ...schema, type: ['string', 'number', 'boolean', 'null'] };
  if (schema.enum)
    schema.enum = schema.enum.flatMap((word) => (Number(word) ? [word, Number(word)] : [word]));
  if (schema.enum) delete schema.type;
  return schema.type === 'object' || schema.type === 'array' ? schema : { anyOf: [schema, VARIABLE] };
}

function describe(schema: z.ZodType): Schema {
  const described = z.toJSONSchema(schema, { target: 'draft-7', io: 'input', unrepresentable: 'any' });
  delete described.$schema;
  return widen({ ...described });
}

function listOfTypes<Type extends string>(
  types: Type[],
  sectionOf: (type: Type, baseDir: string) => z.ZodType,
  required = ['name', 'type'],
): Schema {
  const allOf = types.map((type) => ({
    if: { properties: { type: { const: type } }, required: ['type'] },
    then: describe(sectionOf(type, '.')),
  }));
  return {
    type: 'array',
    items: { type: 'object', required, properties: { type: { enum: types } }, allOf },
  };
}

/** Moves the schema of a key that is the same in several places to `definitions`, under the key's name. */
function shareRepeated(root: Schema): Schema {
  const places: [properties: Record<string, unknown>, key: string][] = [];
  const visit = (value: unknown): void => {
    if (typeof value !== 'object' || value === null) return;
    const { properties = {} } = asSchema(value);
    // Inner schemas come first, so that the outer ones are compared with their references in place.
    Object.values(value).forEach(visit);
    for (const key of Object.keys(properties)) places.push([properties, key]);
  };
  visit(root.properties);

  const definitions = { ...asSchema(root.definitions) };
  for (const same of groupBy(places, ([properties, key]) => key + JSON.stringify(properties[key])).values()) {
    const [[first, key]] = same;
    if (same.length < 2 || JSON.stringify(first[key]).length < MIN_SHARED_LENGTH) continue;
    let name = key;
    for (let count = 2; name in definitions; count++) name = `${key}-${count}`;
    definitions[name] = first[key];
    for (const [properties] of same) properties[key] = { $ref: `#/definitions/${name}` };
  }
  return { ...root, definitions };
}

/** The JSON Schema that editors use for completion, from the schemas that the loader uses. */
export function configJsonSchema(): Schema {
  const root = describe(configSchema('.', {}, z.unknown()));
  const notifier = asSchema(root.properties?.notifier);
  const channels = listOfTypes(CHANNEL_TYPES, channelSection);
  const subscribers = asSchema(root.properties?.subscribers);
  const { items: wholeChannel } = listOfTypes(CHANNEL_TYPES, subscriberChannelSection);
  const subscriberChannels: Schema = {
    type: ['array', 'string'],
    items: { anyOf: [{ type: 'string' }, asSchema(wholeChannel)] },
  };
  return shareRepeated({
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'statuspage configuration',
    ...root,
    properties: {
      ...root.properties,
      notifier: { ...notifier, properties: { ...notifier.properties, channels } },
      subscribers: {
        ...subscribers,
        properties: { ...subscribers.properties, channels: subscriberChannels },
      },
      publish: listOfTypes(MIRROR_TYPES, mirrorSection, ['type']),
      targets: listOfTypes(CHECK_TYPES, targetSection),
    },
    patternProperties: { '^x-': true },
    definitions: {
      comparison: {
        type: ['string', 'number', 'boolean', 'null', 'object'],
        properties: {
          matches: { type: ['string', 'number'] },
          exists: { anyOf: [{ type: 'boolean' }, VARIABLE] },
          length: COMPARISON,
          any: { type: 'array', items: COMPARISON },
          all: { type: 'array', items: COMPARISON },
          not: COMPARISON,
        },
        additionalProperties: false,
      },
      variable: { type: 'string', pattern: '\\$\\{.+\\}' },
      amount: { anyOf: [{ type: 'number', minimum: 0 }, VARIABLE] },
    },
  });
}
