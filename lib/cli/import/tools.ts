// The tools that can be imported from.
import { readAtlassian } from './atlassian/read';
import { readGatus } from './gatus/read';
import { readKuma } from './kuma/read';
import { prepareImport, prepareGoImport, type PreparedImport } from './prepare';
import type { SourceDatabase } from './source';
import { readUpptime } from './upptime/read';

interface ImportRequest {
  /** A database, a config, a folder or an address. */
  source: string;
  /** Gatus's database. */
  history?: string | undefined;
  configFile: string;
  openDatabase(path: string): SourceDatabase;
  progress(line: string): void;
}

export const PLANNERS = {
  statuspage: ({ source, configFile, openDatabase }) => prepareGoImport(openDatabase(source), configFile),
  kuma: ({ source, configFile, openDatabase }) => prepareImport(readKuma(openDatabase(source)), configFile),
  gatus: ({ source, history, configFile, openDatabase }) =>
    prepareImport(readGatus(source, history ? openDatabase(history) : undefined), configFile),
  upptime: ({ source, configFile }) => prepareImport(readUpptime(source), configFile),
  async atlassian({ source, configFile, progress }) {
    const { ATLASSIAN_API_KEY: apiKey, ATLASSIAN_API_URL: apiUrl, ATLASSIAN_PROXY: proxy } = process.env;
    return prepareImport(
      await readAtlassian(source, { apiKey: apiKey?.trim(), apiUrl, proxy, progress }),
      configFile,
    );
  },
} satisfies Record<string, (request: ImportRequest) => PreparedImport | Promise<PreparedImport>>;
