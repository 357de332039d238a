/** The names that EC2, ECS and the SDKs give to the role sessions of programs. */
const MACHINE_SESSION = /^(i-[\da-f]{8,}|[\da-f]{32}|\d{10,}|aws-[\w-]+|(.*[-_])?session([-_].*)?)$/i

/** The person in an ARN: an IAM user's name, or the name of a role's session, which single sign-on sets to the login. */
export function personInArn(arn: string | undefined): string | undefined {
  const [, kind, path = ''] =
    /^arn:[^:]*:(?:iam|sts)::\d*:(user|federated-user|assumed-role)\/(.+)$/.exec(arn ?? '') ?? []
  const [role, name] = [path.split('/')[0], path.split('/').at(-1)]
  if (!kind || !name) return undefined
  const isMachine = kind === 'assumed-role' && !name.includes('@') && (name === role || MACHINE_SESSION.test(name))
  return isMachine ? undefined : name
}
