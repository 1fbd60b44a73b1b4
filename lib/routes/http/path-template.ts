import { composed } from '@/lib/base/core/text';
import type { PathParams } from './route';

const PARAMETER = /\{(\w+)\}/g;
const patterns = new Map<string, RegExp>();

export function parameterNames(template: string): string[] {
  return [...template.matchAll(PARAMETER)].map(([, name = '']) => name);
}

/** Undefined if `path` does not fit `template`, or is not valid percent-encoding. A final slash is ignored. */
export function matchPath(template: string, path: string): PathParams | undefined {
  let pattern = patterns.get(template);
  if (!pattern) {
    pattern = new RegExp(`^${template.replaceAll('.', '\\.').replace(PARAMETER, '(?<$1>.+?)')}/?$`);
    patterns.set(template, pattern);
  }
  const match = pattern.exec(path);
  if (!match) return undefined;
  try {
    const decoded = Object.entries(match.groups ?? {}).map(
      ([name, value]) => [name, composed(decodeURIComponent(value))] as const,
    );
    return Object.fromEntries(decoded);
  } catch {
    return undefined;
  }
}

export function fillPath(template: string, valueOf: (name: string) => string): string {
  return template.replace(PARAMETER, (_, name: string) => valueOf(name));
}
