import { createContext, use, useId, type ComponentProps, type ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import { hasRole, type Role } from '@/lib/base/core/roles';
import { MARKED_FIELDS, type FormState, type FormValues } from '@/lib/domain/views/console-types';

export const FormContext = createContext<FormState>({
  path: '',
  csrf: '',
  nonce: '',
  user: null,
  formValues: {},
  fieldErrors: {},
  mailsSubscribers: false,
  needsApproval: false,
  pages: [],
});
/** The values that the enclosing form was submitted with. Null if that form was not just submitted. */
const FormValuesContext = createContext<FormValues | null>(null);
/** False outside `Form`, such as in a search form, which only sends a query. */
const IsInFormContext = createContext(false);

interface FormProps {
  /** Tells the page's forms apart, so that only the one that was sent is filled in again. */
  name: string;
  to?: string;
  hidden?: Record<string, string | number>;
  className?: string;
  hasFile?: boolean;
  /** The role that a user needs to see the form. With null, everyone sees it. */
  needs?: Role | null;
  children: ReactNode;
}

/** Shows its children only to users with at least the editor role, such as links to pages that others may not use. */
export function ForEditors({ children }: { children: ReactNode }): ReactNode {
  return hasRole(use(FormContext).user?.role, 'editor') && children;
}

export function ForAdmins({ children }: { children: ReactNode }): ReactNode {
  return hasRole(use(FormContext).user?.role, 'admin') && children;
}

export function useWasSent(name: string): boolean {
  return use(FormContext).formValues.form?.[0] === name;
}

export function Form({
  name,
  to,
  hidden,
  className,
  hasFile,
  needs = 'editor',
  children,
}: FormProps): ReactNode {
  const { path, csrf, nonce, formValues, user } = use(FormContext);
  const { brand } = usePage();
  const wasSent = useWasSent(name);
  if (needs && !hasRole(user?.role, needs)) return null;
  return (
    <form
      method="post"
      action={brand.base + (to ?? path)}
      className={className}
      encType={hasFile ? 'multipart/form-data' : undefined}
    >
      {Object.entries({ csrf, nonce, form: name, ...hidden }).map(([key, value]) => (
        <input key={key} type="hidden" name={key} value={value} />
      ))}
      <IsInFormContext value>
        <FormValuesContext value={wasSent ? formValues : null}>{children}</FormValuesContext>
      </IsInFormContext>
    </form>
  );
}

/** The validation error for the field, if the enclosing form was just submitted and rejected. */
function useFieldError(name: string): string | undefined {
  const { fieldErrors } = use(FormContext);
  return use(FormValuesContext) ? fieldErrors[name] : undefined;
}

/** Shows a field's validation error. `label` begins the sentence. */
export function FieldError({ name, label, id }: { name: string; label: string; id?: string }): ReactNode {
  const rule = useFieldError(name);
  return (
    <>
      {use(IsInFormContext) && <input type="hidden" name={MARKED_FIELDS} value={name} />}
      {rule && <p id={id} className="text-down-text mt-1 text-sm font-medium">{`${label} ${rule}`}</p>}
    </>
  );
}

type FieldProps = { name: string; label: string; hint?: string; initial?: string } & Pick<
  ComponentProps<'input'>,
  'type' | 'required' | 'placeholder' | 'autoComplete' | 'autoCapitalize'
>;

/** A labelled input, or a text area if `rows` is set. */
export function Field({
  label,
  hint,
  initial = '',
  rows,
  ...rest
}: FieldProps & { rows?: number }): ReactNode {
  const id = useId();
  const isInvalid = useFieldError(rest.name) !== undefined;
  const shared = {
    ...rest,
    id,
    defaultValue: use(FormValuesContext)?.[rest.name]?.[0] ?? initial,
    className: 'input',
    autoFocus: isInvalid,
    'aria-invalid': isInvalid || undefined,
    'aria-describedby': isInvalid ? `${id}-error` : hint && `${id}-hint`,
  };
  return (
    <div className="min-w-0">
      <label htmlFor={id} className="label">
        {label}
      </label>
      {rows ? <textarea rows={rows} {...shared} /> : <input {...shared} />}
      <FieldError name={rest.name} label={`“${label}”`} id={`${id}-error`} />
      {hint && (
        <p id={`${id}-hint`} className="hint mt-1">
          {hint}
        </p>
      )}
    </div>
  );
}

interface ChoiceProps {
  name: string;
  value?: string;
  initial?: boolean;
  type?: 'checkbox' | 'radio';
  /** A chip is pressed like a button, and a tick is a box with words beside it. */
  look: 'chip' | 'tick';
  className?: string;
  label?: string;
  children: ReactNode;
}

export function Choice({
  name,
  value = 'on',
  initial = false,
  type = 'checkbox',
  look,
  className = '',
  label,
  children,
}: ChoiceProps): ReactNode {
  const formValues = use(FormValuesContext);
  return (
    <label className={`${look} ${className}`}>
      <input
        type={type}
        name={name}
        value={value}
        aria-label={label}
        defaultChecked={formValues ? formValues[name]?.includes(value) : initial}
      />
      {children}
    </label>
  );
}

export function Action({
  name,
  look = '',
  label,
  children,
}: {
  name: string;
  look?: string;
  label?: string;
  children: ReactNode;
}): ReactNode {
  return (
    <button name="action" value={name} aria-label={label} className={`button ${look}`}>
      {children}
    </button>
  );
}

/** Asks for confirmation before an action, without JavaScript. */
export function ConfirmAction({
  summary,
  warning,
  children,
}: {
  summary: string;
  warning: string;
  children: ReactNode;
}): ReactNode {
  return (
    <details className="part small open:w-full">
      <summary>{summary}</summary>
      <div>
        <p className="hint mb-2.5">{warning}</p>
        {children}
      </div>
    </details>
  );
}

/** A collapsed section. It starts open if the submitted form has a value or an error in one of `fields`. */
export function More({
  summary,
  fields,
  children,
}: {
  summary: string;
  fields: string[];
  children: ReactNode;
}): ReactNode {
  const formValues = use(FormValuesContext);
  const { fieldErrors } = use(FormContext);
  const hasValueOrError = (name: string): boolean =>
    name in fieldErrors || !['', 'none', undefined].includes(formValues?.[name]?.[0]);
  return (
    <details className="part" open={formValues !== null && fields.some(hasValueOrError)}>
      <summary>{summary}</summary>
      <div className="space-y-4">{children}</div>
    </details>
  );
}

export function Notify({
  name = 'notify',
  initial = true,
  children = 'Mail subscribers',
}: {
  name?: string;
  initial?: boolean;
  children?: string;
}): ReactNode {
  return (
    use(FormContext).mailsSubscribers && (
      <Choice name={name} look="tick" initial={initial}>
        {children}
      </Choice>
    )
  );
}

/** A time that is saved only if it was changed. */
export function TimeCorrection({
  name,
  label,
  initial,
}: {
  name: string;
  label: string;
  initial: string;
}): ReactNode {
  return (
    <div className="min-w-0">
      <input type="hidden" name={`shown_${name}`} value={initial} />
      <Field
        name={name}
        label={label}
        type="datetime-local"
        required
        initial={initial}
        hint={`In ${usePage().timezone}.`}
      />
    </div>
  );
}

/** Preview comes first, so that Enter in a field publishes nothing. */
export function Submit({ children }: { children: ReactNode }): ReactNode {
  const { needsApproval } = use(FormContext);
  return (
    <>
      <Notify />
      <div className="flex flex-wrap gap-2.5 max-sm:*:grow">
        <Action name="preview">Preview</Action>
        <Action name="draft">Save as draft</Action>
        <Action name="post" look="primary">
          {needsApproval ? 'Ask for approval' : children}
        </Action>
      </div>
    </>
  );
}

/** A labelled list to choose from. An empty choice stands for the default. */
export function Select({
  name,
  label,
  hint,
  initial = '',
  choices,
}: Pick<FieldProps, 'name' | 'label' | 'hint' | 'initial'> & {
  choices: [value: string, label: string][];
}): ReactNode {
  const id = useId();
  return (
    <div className="min-w-0">
      <label htmlFor={id} className="label">
        {label}
      </label>
      <select
        id={id}
        name={name}
        defaultValue={use(FormValuesContext)?.[name]?.[0] ?? initial}
        className="input"
      >
        {choices.map(([value, text]) => (
          <option key={value} value={value}>
            {text}
          </option>
        ))}
      </select>
      <FieldError name={name} label={`“${label}”`} />
      {hint && <p className="hint mt-1">{hint}</p>}
    </div>
  );
}

/** A hidden field that keeps its first value, however often the form comes back. */
export function Kept({ name, initial }: { name: string; initial: string }): ReactNode {
  return <input type="hidden" name={name} value={use(FormValuesContext)?.[name]?.[0] ?? initial} />;
}
